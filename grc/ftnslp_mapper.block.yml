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
  make: ftnslp.blocks.Mapper(${link})

documentation: |
  Maps K streams of labels, one a byte, to the link's Gray-labelled constellation. A label that
  names no point stops the run.

file_format: 1
