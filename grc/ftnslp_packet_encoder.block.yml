id: ftnslp_packet_encoder
label: Packet Encoder
category: '[FTN SLP]/Over the Air/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- id: in
  domain: message
  optional: false

outputs:
- id: out
  domain: message
  optional: false

asserts:
- ${ hasattr(link, 'subcarriers') }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.PacketEncoder(${link})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})

documentation: |
  Gives each payload PDU a sequence number, scrambles it, adds a CRC-32 and, if the link has the
  convolutional code, codes it at rate 1/2. Use one per user, before a Framer.

file_format: 1
