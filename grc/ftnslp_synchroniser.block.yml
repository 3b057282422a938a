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

documentation: |
  Finds frames of either padding in one user's raw samples, and takes out DC, a carrier offset of up
  to a quarter of the symbol rate, timing, clock drift, phase and gain. It gives the data symbols,
  with an ftnslp_frame tag on each frame's first, and each frame's sounding as a PDU.

file_format: 1
