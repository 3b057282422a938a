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

documentation: >
  Maps bytes to the points of the link's Gray-labelled constellation. Put it before the SLP
  Precoder. The FTN SLP Transmitter contains this stage.


  Inputs: K streams of bytes, one per user. A label that is outside the constellation stops the
  flowgraph. Outputs: K streams of complex points, at unit mean power.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  Scramble: scrambles the data at the transmitter and descrambles it at the receiver. Turn it on
  unless the data is random, because a link near the smallest time packing factor α cannot transmit
  some repeating patterns.


  Packed bytes: if it is off, each byte holds one symbol label. If it is on, all 8 bits of each byte
  are transmitted, so that any file can be sent.


  Both ends must have the same values of Scramble and Packed bytes, and must see the stream from its
  start.

file_format: 1
