id: ftnslp_synchroniser
label: Frame Synchroniser
category: '[FTN SLP]/Over the Air/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: user
  label: User
  dtype: int
  default: '0'

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex
- id: sounding
  domain: message
  optional: true

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ 0 <= user < link.users }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.Synchroniser(${link}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: >
  Finds the frames in one user's received samples, with either kind of padding. It corrects the DC
  offset, the timing, the clock drift, the phase, the gain, and a carrier frequency offset of up to
  a quarter of the symbol rate. Put it after a radio source. The Packet Receiver does this work
  itself, so you need this block only to build a receiver from separate stages.


  Input: complex samples at the radio's sample rate. Output: the complex data symbols, for the
  Deframer. The first symbol of each frame has the stream tag ftnslp_frame.


  Message output sounding: each frame's received sounding signal, as a protocol data unit (PDU), for
  the Channel Estimator.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  User: the number of this user, counted from 0.


  A Function Probe can call the method evm, which returns the error vector magnitude (EVM) of the
  pilots.

file_format: 1
