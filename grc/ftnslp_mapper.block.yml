id: ftnslp_mapper
label: Symbol Mapper
category: '[FTN SLP]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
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
  dtype: byte
  multiplicity: ${ link.users }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ link.users }

asserts:
- ${ hasattr(link, 'subcarriers') }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.Mapper(${link}, scramble=${scramble}, packed=${packed})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'scramble', ${scramble})
  - ftnslp.blocks.retune(self.${id}, 'packed', ${packed})

documentation: |
  Maps K streams of labels, one a byte, to the link's Gray-labelled constellation. A label that
  names no point stops the run.

  Scramble breaks up patterns, which a link near the least Alpha cannot send. Packed bytes sends all
  8 bits of each byte, so that any file can cross. Both ends need the same two.

file_format: 1
