id: ftnslp_channel
label: FTN SLP Channel
category: '[FTN SLP]'
flags: [python]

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
  default: 'False'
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
- id: noise_variance
  label: Noise variance
  dtype: raw
  default: None
  hide: part
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: '0'
  hide: part
- id: csi_interval
  label: CSI interval (s)
  dtype: real
  default: '0'
  hide: part
- id: csi_error_db
  label: CSI error (dB)
  dtype: raw
  default: None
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
- id: csi
  domain: message
  optional: true

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ seed >= 0 }
- ${ snapshot >= 0 }
- ${ channel != "'file'" or len(file) > 0 }
- ${ doppler_hz >= 0 }
- ${ csi_interval >= 0 }
- ${ csi_error_db is None or csi_error_db <= 0 }
- ${ amplifier_saturation is None or amplifier_saturation > 0 }
- ${ amplifier_smoothness >= 0.5 }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.Channel(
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
        noise_variance=${noise_variance},
        seed=${seed},
        doppler_hz=${doppler_hz},
        csi_interval=${csi_interval},
        csi_error_db=${csi_error_db},
        amplifier_saturation=${amplifier_saturation},
        amplifier_smoothness=${amplifier_smoothness})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'k_factor_db', ${k_factor_db})
  - ftnslp.blocks.retune(self.${id}, 'correlation', ${correlation})
  - ftnslp.blocks.retune(self.${id}, 'file', ${file})
  - ftnslp.blocks.retune(self.${id}, 'snapshot', ${snapshot})
  - ftnslp.blocks.retune(self.${id}, 'hints', ${hints})
  - ftnslp.blocks.retune(self.${id}, 'seed', ${seed})
  - ftnslp.blocks.retune(self.${id}, 'noise_variance', ${noise_variance})
  - ftnslp.blocks.retune(self.${id}, 'doppler_hz', ${doppler_hz})
  - ftnslp.blocks.retune(self.${id}, 'csi_interval', ${csi_interval})
  - ftnslp.blocks.retune(self.${id}, 'csi_error_db', ${csi_error_db})
  - ftnslp.blocks.retune(self.${id}, 'amplifier_saturation', ${amplifier_saturation})
  - ftnslp.blocks.retune(self.${id}, 'amplifier_smoothness', ${amplifier_smoothness})

documentation: >
  Simulates a multipath channel with noise from N transmit antennas to K users, and publishes its
  channel state information (CSI). Put it between the FTN SLP Transmitter and the FTN SLP Receiver,
  and connect its csi output to the transmitter. Timing and carrier synchronisation are perfect; for
  the packet link, use the Virtual Radio instead.


  Inputs: N complex waveforms at the link's sample rate, one per antenna. Outputs: K complex
  waveforms at the same rate, one per user.


  Message output csi: the channel's taps at the symbol rate, as a protocol data unit (PDU) in the
  order user, antenna, tap.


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


  Seed: the seed of the random channel, the noise, the fading and the CSI error.


  Noise variance: the variance of the noise after the matched filter, as one value or one per user.
  None takes the link's value, and 0 turns the noise off.


  Doppler (Hz): the maximum Doppler shift of the fading. With 0, the channel does not fade.


  CSI interval (s): the signal time between two CSI messages. The first message is sent when the
  flowgraph starts. With 0, it is the only one.


  CSI error (dB): the energy of a random error that is added to the published taps, relative to
  their energy, such as -20. None publishes the exact taps.


  Amplifier saturation: the greatest output amplitude, in volts, of a power amplifier (Rapp's model)
  at each antenna. None leaves the amplifiers out. The CSI does not include them.


  Amplifier smoothness: the exponent of Rapp's model. A larger value gives a sharper transition into
  saturation.


  Noise variance, Doppler, CSI interval, CSI error and the two amplifier settings can change while
  the flowgraph runs.

file_format: 1
