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
  label: Blocks per snapshot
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

documentation: >
  Publishes the channel state information (CSI) of a given channel when the flowgraph starts.
  Connect it to the csi input of a transmitter or precoder in a flowgraph that has no Channel block,
  for example to precode a waveform for a measured channel and write it to files.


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


  Reading hints: a dictionary that describes what the file itself does not say, such as {'variable':
  'H', 'axes': 'tap,user,antenna'}.


  Seed: the seed of the random channel. The same profile and seed give the same channel as in the
  Channel block.


  Blocks per snapshot: if it is not 0, the later snapshots of the file are published too, and each
  takes effect this many precoded blocks after the previous one.

file_format: 1
