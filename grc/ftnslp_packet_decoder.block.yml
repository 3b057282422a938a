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

documentation: >
  Decodes the packets that the Deframer finds, and outputs the payloads whose cyclic redundancy
  check (CRC) is correct. It joins payloads that a Packet Transmitter sent in pieces. The Packet
  Receiver does this work itself, so you need this block only to build a receiver from separate
  stages.


  Message input in: protocol data units (PDUs) of soft bits, from the Deframer. Message output out:
  one PDU of bytes per payload. Its metadata holds the sequence number, the frame number and the
  count of packets lost so far.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  A Function Probe can call the methods delivered and lost, which return counts of packets.

file_format: 1
