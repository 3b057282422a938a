id: ftnslp_zero_padding
label: Zero Padding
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
  dtype: complex
  multiplicity: ${ link.antennas }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

asserts:
- ${ hasattr(link, 'subcarriers') }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.ZeroPadding(${link})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})

documentation: |
  Puts the guard before each block of M samples: R zeros or, if the link's padding is cyclic, a
  prefix whose first samples fade in from the block before. R comes from the precoder's stream tag
  or, without one, from the link.

file_format: 1
