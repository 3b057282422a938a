id: ftnslp_deframer
label: Deframer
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
- id: out
  domain: message
  optional: false

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ 0 <= user < link.users }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.Deframer(${link}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: |
  Reads each frame's header, and gives each packet as a PDU of soft bits, one a byte. The soft
  decisions measure distance to the constructive regions. An empty PDU before and after a frame's
  packets tells the Packet Decoder their code, and how many have been sent.

file_format: 1
