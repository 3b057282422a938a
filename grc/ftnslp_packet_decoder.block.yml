id: ftnslp_packet_decoder
label: Packet Decoder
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
  optional: true

asserts:
- ${ hasattr(link, 'subcarriers') }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.PacketDecoder(${link})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})

documentation: |
  Decodes the Deframer's PDUs of soft bits, and gives the payloads whose CRC holds, joining those
  that a Packet Transmitter sent in pieces. Their metadata has the sequence number, the frame, and
  the count of packets lost so far.

file_format: 1
