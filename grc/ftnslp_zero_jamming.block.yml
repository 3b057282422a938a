id: ftnslp_zero_jamming
label: Zero-Jamming Receiver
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
  make: ftnslp.blocks.ZeroJamming(${link}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: >
  The receiver for symbol-level precoding. "Zero jamming" means that it discards the guard interval:
  of each R + M samples it keeps M, starting at the link's delay, and scales them to the
  constellation of unit power. It needs neither a Fourier transform nor an equaliser. Put it between
  the FTN Receive Resampler and the Symbol Demapper. The FTN SLP Receiver contains this stage.


  Inputs: K complex streams at the symbol rate. Outputs: K streams of complex symbols, with M
  symbols per block. The guard, the delay and the scale are taken from the precoder's stream tag or,
  if there is none, from the link.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  User: None gives one input and one output per user. A user's number, counted from 0, gives one
  input and one output for that user alone.

file_format: 1
