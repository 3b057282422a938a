id: ftnslp_rx_resampler
label: FTN Receive Resampler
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
  make: ftnslp.blocks.RxResampler(${link}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: >
  The matched filter for faster-than-Nyquist (FTN) signalling. It filters each user's waveform and
  samples it at the symbol rate, and removes the delay of both the transmit and the receive filter.
  Put it between the channel and the Zero-Jamming Receiver or the OFDM Receiver. The FTN SLP
  Receiver contains this stage.


  Inputs: K complex waveforms at the link's sample rate. Outputs: K complex streams at the symbol
  rate.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  User: None gives one input and one output per user. A user's number, counted from 0, gives one
  input and one output for that user alone.

file_format: 1
