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

documentation: >
  Prepares one user's payloads for the Framer. It gives each payload a sequence number, scrambles it
  and adds a 32-bit cyclic redundancy check (CRC). If the link's Convolutional code is on, it also
  codes the packet at rate 1/2. Use one encoder per user. The Packet Transmitter does this work
  itself, so you need this block only to build a transmitter from separate stages.


  Message input in: one protocol data unit (PDU) of bytes per payload. Message output out: one PDU
  per encoded packet.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.

file_format: 1
