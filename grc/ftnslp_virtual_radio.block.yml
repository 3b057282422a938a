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
- id: k_factor_db
  label: Rician K (dB)
  dtype: raw
  default: None
  hide: ${ 'all' if channel == "'file'" else 'part' }
- id: correlation
  label: Antenna correlation
  dtype: real
  default: '0'
  hide: ${ 'all' if channel == "'file'" else 'part' }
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
- id: play
  label: Play the snapshots
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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
- id: tx_leakage_db
  label: Carrier leakage (dBc)
  dtype: raw
  default: None
  hide: ${ 'part' if tx_leakage_db is None else 'none' }
- id: tx_image_db
  label: Transmit I/Q image (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if tx_image_db is None else 'none' }
- id: rx_image_db
  label: Receive I/Q image (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if rx_image_db is None else 'none' }
- id: swap_iq
  label: Swap I and Q
  dtype: bool
  default: 'False'
  hide: part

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
- ${ tx_leakage_db is None or tx_leakage_db <= 0 }
- ${ tx_image_db is None or tx_image_db <= 0 }
- ${ rx_image_db is None or rx_image_db <= 0 }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.radios.VirtualRadio(
        ${link},
        % if channel == "'file'" and play == 'True':
        ftnslp.load_csi(${file}, **${hints}),
        snapshot=${snapshot},
        % elif channel == "'file'":
        ftnslp.load_csi(${file}, **${hints}).paths(${link}, ${snapshot}),
        % else:
        ftnslp.random_channel(${link}, ${channel}, ${seed}, k_factor_db=${k_factor_db},
            correlation=${correlation}),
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
        amplifier_smoothness=${amplifier_smoothness},
        tx_leakage_db=${tx_leakage_db},
        tx_image_db=${tx_image_db},
        rx_image_db=${rx_image_db},
        swap_iq=${swap_iq})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'k_factor_db', ${k_factor_db})
  - ftnslp.blocks.retune(self.${id}, 'correlation', ${correlation})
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
  - ftnslp.blocks.retune(self.${id}, 'tx_leakage_db', ${tx_leakage_db})
  - ftnslp.blocks.retune(self.${id}, 'tx_image_db', ${tx_image_db})
  - ftnslp.blocks.retune(self.${id}, 'rx_image_db', ${rx_image_db})
  - ftnslp.blocks.retune(self.${id}, 'swap_iq', ${swap_iq})

documentation: |
  The transmitting radio, the air and every user's radio. Besides the impairments set here, each
  user has an unknown delay and gain, each transmit chain a random phase, and every converter
  clips and has 12 bits. The users' offsets run evenly from the value given to minus that. None
  gives a carrier offset of 2 kHz for each Msymbol/s, and a quiet room's Doppler of 0.2 Hz.

  It takes a Packet Transmitter's or a Framer's bursts, and stops the run if their tags break the
  USRP sink's rules. With Real time it runs no faster than the sample rate.

  Amplifier saturation: the greatest amplitude that each antenna's Rapp amplifier can give, where
  full scale is 1; None for no amplifier. A larger smoothness is a sharper knee.

  The carrier leakage and the I/Q images are levels relative to the signal, such as -25; None for
  none. Swap I and Q exchanges them at every receiver.

  Play the snapshots: the file is scaled to a mean gain of 1, and is played in time from the given
  snapshot on, unless a Doppler shift is set. At each end it turns round. Otherwise one snapshot is
  used as it is stored.

  Reading hints settle what a CSI file leaves open, such as {'variable': 'H', 'axes':
  'tap,user,antenna', 'snapshot_interval': 0.004}.

file_format: 1
