id: ftnslp_demapper
label: Symbol Demapper
category: '[FTN SLP]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: user
  label: User
  dtype: raw
  default: None
  hide: ${ 'part' if user is None else 'none' }
- id: scramble
  label: Scramble
  dtype: bool
  default: 'False'
- id: packed
  label: Packed bytes
  dtype: bool
  default: 'False'

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.users if user is None else 1 }

outputs:
- label: out
  domain: stream
  dtype: byte
  multiplicity: ${ link.users if user is None else 1 }

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ user is None or user in range(link.users) }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.Demapper(${link}, user=${user}, scramble=${scramble}, packed=${packed})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})
  - ftnslp.blocks.retune(self.${id}, 'scramble', ${scramble})
  - ftnslp.blocks.retune(self.${id}, 'packed', ${packed})

documentation: |
  Gives the label of the nearest constellation point, one a byte.

  User: None for one stream per user, or a user's number (from 0) for that user alone.

  Scramble breaks up patterns, which a link near the least Alpha cannot send. Packed bytes sends all
  8 bits of each byte, so that any file can cross. Both ends need the same two.

file_format: 1
