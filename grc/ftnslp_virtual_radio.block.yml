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
  label: Rician K-factor (dB)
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

documentation: >
  Simulates the transmitting radio, the propagation channel and the receiving radio of every user,
  so that the packet link can run without hardware. Put it between a Packet Transmitter (or a
  Framer) and one Packet Receiver per user.


  Besides the impairments that you set here, each user has an unknown delay and gain, and each
  transmit chain has a random phase. Every converter clips and has 12 bits.


  Inputs: N complex waveforms at the link's sample rate, in tagged bursts. If the tags break the
  rules of GNU Radio's USRP sink, the flowgraph stops. Outputs: K continuous streams of complex
  samples at the same rate, one per user.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  Channel: a random channel with the chosen power delay profile, or "file" for a channel that is
  read from a file. "flat" has one path, and "exponential" has 12 paths of decaying power. The tdl
  profiles are the tapped delay lines of 3GPP TR 38.901, and epa, eva and etu are the profiles of
  3GPP TS 36.104.


  Rician K-factor (dB): adds a line-of-sight component with this power relative to the scattered
  paths. None leaves the profile as it is.


  Antenna correlation: the correlation coefficient between neighbouring transmit antennas, from 0 to
  0.999. With 0, the antennas are independent.


  CSI file: the file that holds the channel, in any format that the command "ftnslp csi" reads.


  Snapshot: the number of the first snapshot of the file to use, counted from 0.


  Play the snapshots: with Yes, the file is scaled to a mean gain of 1, and its snapshots are played
  in time unless a Doppler shift is set. Playback reverses at each end of the file. With No, one
  snapshot is used as it is stored.


  Reading hints: a dictionary that describes what the file itself does not say, such as {'variable':
  'H', 'axes': 'tap,user,antenna', 'snapshot_interval': 0.004}.


  Seed: the seed of the random channel, the noise and the random impairments.


  SNR (dB): the signal-to-noise ratio in the occupied band, for a signal whose root-mean-square
  (RMS) amplitude at each antenna is 12 dB below its peak.


  Carrier offset (Hz): the carrier frequency offset of the first user. The users' offsets are spaced
  evenly from this value to its negative. None gives 2 kHz per Msymbol/s.


  Clock offset (ppm): the sampling clock offset of the first user. The users' offsets are spaced in
  the same way.


  Doppler (Hz): the maximum Doppler shift of the fading. None gives 0.2 Hz, as in a quiet room, or
  lets a CSI file play.


  Phase noise (deg): the RMS phase noise.


  DC offset: each receiver's constant offset, as a fraction of full scale.


  Overflows per second: how often a receiver loses a run of up to 2,000 samples.


  Real time: if it is on, the block runs no faster than the sample rate, so the flowgraph needs no
  Throttle block.


  Amplifier saturation: the greatest output amplitude of a power amplifier (Rapp's model) at each
  antenna, where full scale is 1. None leaves the amplifiers out.


  Amplifier smoothness: the exponent of Rapp's model. A larger value gives a sharper transition into
  saturation.


  Carrier leakage (dBc), Transmit I/Q image (dB), Receive I/Q image (dB): the levels of these
  impairments relative to the signal, such as -25. None turns one off.


  Swap I and Q: exchanges the in-phase and quadrature components at every receiver.


  The SNR and all the other impairments can change while the flowgraph runs. In Python, the method
  faults() returns the count of clipped samples.

file_format: 1
