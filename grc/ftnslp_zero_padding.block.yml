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

documentation: >
  Inserts a guard interval of R samples before each block of M samples. With zero padding, the guard
  holds zeros. With a cyclic prefix, it holds a copy of the end of the block, and its first samples
  fade in from the previous block. Put it between a precoder and the FTN Transmit Resampler. The FTN
  SLP Transmitter contains this stage.


  Inputs: N complex streams, one per antenna, with M samples per block. Outputs: N complex streams
  with R + M samples per block. R is taken from the precoder's stream tag or, if there is none, from
  the link.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.

file_format: 1
