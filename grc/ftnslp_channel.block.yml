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

documentation: |
  A K x N multipath channel with noise, at the waveform's rate: drawn from a profile, or read from
  a CSI file.

  Noise variance holds after the matched filter. None takes the link's, and 0 turns the noise off.

  csi: the channel's taps, when the flowgraph starts and then after each CSI interval of signal (0
  for once). With a CSI error they are an estimate with that much error.

  Amplifier saturation: the greatest amplitude, in volts, that each antenna's Rapp amplifier can
  give; None for no amplifier. A larger smoothness is a sharper knee. The CSI leaves it out.

  Play the snapshots: the file is scaled to a mean gain of 1, and is played in time from the given
  snapshot on, unless a Doppler shift is set. At each end it turns round. Otherwise one snapshot is
  used as it is stored.

  Reading hints settle what a CSI file leaves open, such as {'variable': 'H', 'axes':
  'tap,user,antenna', 'snapshot_interval': 0.004}.

file_format: 1
