id: ftnslp_csi_source
label: FTN SLP CSI Source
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
  default: '''file'''
  options: ['''file''', '''exponential''', '''flat''', '''tdl-a''', '''tdl-b''', '''tdl-c''', '''tdl-d''',
    '''tdl-e''', '''epa''', '''eva''', '''etu''']
  option_labels: [file, exponential, flat, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, epa, eva, etu]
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
- id: hints
  label: Reading hints
  dtype: raw
  default: '{}'
  hide: ${ 'part' if channel == "'file'" else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: blocks_per_snapshot
  label: Blocks a snapshot
  dtype: int
  default: '0'
  hide: ${ 'none' if channel == "'file'" else 'all' }

outputs:
- id: csi
  domain: message
  optional: false

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ seed >= 0 }
- ${ snapshot >= 0 }
- ${ channel != "'file'" or len(file) > 0 }
- ${ blocks_per_snapshot >= 0 }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.CsiSource(
        ${link},
        % if channel == "'file'":
        ftnslp.load_csi(${file}, **${hints}),
        % else:
        ftnslp.random_channel(${link}, ${channel}, ${seed}, k_factor_db=${k_factor_db},
            correlation=${correlation}),
        % endif
        snapshot=${snapshot},
        blocks_per_snapshot=${blocks_per_snapshot})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'k_factor_db', ${k_factor_db})
  - ftnslp.blocks.retune(self.${id}, 'correlation', ${correlation})
  - ftnslp.blocks.retune(self.${id}, 'file', ${file})
  - ftnslp.blocks.retune(self.${id}, 'snapshot', ${snapshot})
  - ftnslp.blocks.retune(self.${id}, 'hints', ${hints})
  - ftnslp.blocks.retune(self.${id}, 'seed', ${seed})
  - ftnslp.blocks.retune(self.${id}, 'blocks_per_snapshot', ${blocks_per_snapshot})

documentation: |
  Publishes a channel's taps when the flowgraph starts, for a precoder's csi port. The channel
  comes from a CSI file, or is the one that the Channel block draws from the same profile and
  seed.

  Blocks a snapshot: if not 0, the file's later snapshots follow, this many blocks apart.

  Reading hints settle what a CSI file leaves open, such as {'variable': 'H', 'axes':
  'tap,user,antenna'}.

file_format: 1
