id: ftnslp_ofdm_receiver
label: OFDM Receiver (ZF)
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

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.users if user is None else 1 }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ link.users if user is None else 1 }

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ user is None or user in range(link.users) }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.OfdmReceiver(${link}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: >
  The receiver for the ZF OFDM Precoder, which combines zero forcing (ZF) with zero-padded
  orthogonal frequency-division multiplexing (OFDM). It applies overlap-add and the discrete Fourier
  transform to each block. Put it between the FTN Receive Resampler and the Symbol Demapper.


  Inputs: K complex streams at the symbol rate. Outputs: K streams of complex symbols, with M
  symbols per block, scaled to the constellation of unit power.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  User: None gives one input and one output per user. A user's number, counted from 0, gives one
  input and one output for that user alone.

file_format: 1
