id: ftnslp_virtual_radio
label: FTN SLP Virtual Radio
category: '[FTN SLP]/Radios'
flags: [python, throttle]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: channel
  label: Channel
  dtype: enum
  default: '''exponential'''
  options: ['''exponential''', '''flat''', '''tdl-a''', '''tdl-b''', '''tdl-c''', '''tdl-d''', '''tdl-e''',
    '''epa''', '''eva''', '''etu''', '''file''']
  option_labels: [exponential, flat, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, epa, eva, etu, file]
- id: file
  label: CSI file
  dtype: file_open
  default: ''
  hide: ${ 'none' if channel == "'file'" else 'all' }
- id: snapshot
  label: Snapshot
  dtype: int
  default: '0'
  hide: ${ 'none' if channel == "'file'" else 'all' }
- id: hints
  label: Reading hints
  dtype: raw
  default: '{}'
  hide: ${ 'part' if channel == "'file'" else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '30'
- id: cfo_hz
  label: Carrier offset (Hz)
  dtype: raw
  default: None
- id: sfo_ppm
  label: Clock offset (ppm)
  dtype: real
  default: '2'
- id: doppler_hz
  label: Doppler (Hz)
  dtype: raw
  default: None
  hide: part
- id: phase_noise_deg
  label: Phase noise (deg)
  dtype: real
  default: '1'
  hide: part
- id: dc_offset
  label: DC offset
  dtype: real
  default: '0.01'
  hide: part
- id: drops_per_second
  label: Overflows per second
  dtype: real
  default: '0'
  hide: part
- id: real_time
  label: Real time
  dtype: bool
  default: 'True'
  hide: part
- id: amplifier_saturation
  label: Amplifier saturation
  dtype: raw
  default: None
  hide: ${ 'part' if amplifier_saturation is None else 'none' }
- id: amplifier_smoothness
  label: Amplifier smoothness
  dtype: real
  default: '2'
  hide: ${ 'all' if amplifier_saturation is None else 'part' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ link.users }

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ seed >= 0 }
- ${ snapshot >= 0 }
- ${ channel != "'file'" or len(file) > 0 }
- ${ doppler_hz is None or doppler_hz >= 0 }
- ${ drops_per_second >= 0 }
- ${ amplifier_saturation is None or amplifier_saturation > 0 }
- ${ amplifier_smoothness >= 0.5 }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.radios.VirtualRadio(
        ${link},
        % if channel == "'file'":
        ftnslp.load_csi(${file}, **${hints}).paths(${link}, ${snapshot}),
        % else:
        ftnslp.random_channel(${link}, ${channel}, ${seed}),
        % endif
        seed=${seed},
        snr_db=${snr_db},
        cfo_hz=${cfo_hz},
        sfo_ppm=${sfo_ppm},
        doppler_hz=${doppler_hz},
        phase_noise_deg=${phase_noise_deg},
        dc_offset=${dc_offset},
        drops_per_second=${drops_per_second},
        real_time=${real_time},
        amplifier_saturation=${amplifier_saturation},
        amplifier_smoothness=${amplifier_smoothness})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'file', ${file})
  - ftnslp.blocks.retune(self.${id}, 'snapshot', ${snapshot})
  - ftnslp.blocks.retune(self.${id}, 'hints', ${hints})
  - ftnslp.blocks.retune(self.${id}, 'seed', ${seed})
  - ftnslp.blocks.retune(self.${id}, 'snr_db', ${snr_db})
  - ftnslp.blocks.retune(self.${id}, 'cfo_hz', ${cfo_hz})
  - ftnslp.blocks.retune(self.${id}, 'sfo_ppm', ${sfo_ppm})
  - ftnslp.blocks.retune(self.${id}, 'doppler_hz', ${doppler_hz})
  - ftnslp.blocks.retune(self.${id}, 'phase_noise_deg', ${phase_noise_deg})
  - ftnslp.blocks.retune(self.${id}, 'dc_offset', ${dc_offset})
  - ftnslp.blocks.retune(self.${id}, 'drops_per_second', ${drops_per_second})
  - ftnslp.blocks.retune(self.${id}, 'real_time', ${real_time})
  - ftnslp.blocks.retune(self.${id}, 'amplifier_saturation', ${amplifier_saturation})
  - ftnslp.blocks.retune(self.${id}, 'amplifier_smoothness', ${amplifier_smoothness})

documentation: |
  The transmitting radio, the air and every user's radio. Besides the impairments set here, each
  user has an unknown delay and gain, each transmit chain a random phase, and every converter
  clips and has 12 bits. The users' offsets run evenly from the value given to minus that. None
  gives a carrier offset of 2 kHz for each Msymbol/s, and a quiet room's Doppler of 0.2 Hz.

  It takes a Packet Transmitter's or a Framer's bursts, and stops the run if their tags break the
  USRP sink's rules. With Real time it runs no faster than the sample rate.

  Amplifier saturation: the greatest amplitude that each antenna's Rapp amplifier can give, where
  full scale is 1; None for no amplifier. A larger smoothness is a sharper knee.

  Reading hints settle what a CSI file leaves open, such as {'variable': 'H', 'axes':
  'tap,user,antenna'}.

file_format: 1
