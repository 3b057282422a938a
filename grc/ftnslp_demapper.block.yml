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

documentation: >
  Decides each received symbol as the nearest constellation point, and outputs its label. Put it
  after the Zero-Jamming Receiver or the OFDM Receiver. The FTN SLP Receiver contains this stage.


  Inputs: K streams of complex symbols, scaled to the constellation of unit power. Outputs: K
  streams of bytes.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  User: None gives one input and one output per user. A user's number, counted from 0, gives one
  input and one output for that user alone.


  Scramble: scrambles the data at the transmitter and descrambles it at the receiver. Turn it on
  unless the data is random, because a link near the smallest time packing factor α cannot transmit
  some repeating patterns.


  Packed bytes: if it is off, each byte holds one symbol label. If it is on, all 8 bits of each byte
  are transmitted, so that any file can be sent.


  Both ends must have the same values of Scramble and Packed bytes, and must see the stream from its
  start.

file_format: 1
