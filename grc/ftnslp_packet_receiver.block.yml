id: ftnslp_packet_receiver
label: FTN SLP Packet Receiver
category: '[FTN SLP]/Over the Air'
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
- id: symbols
  label: Symbol output
  dtype: bool
  default: 'False'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: sym
  domain: stream
  dtype: complex
  hide: ${ not symbols }
- id: out
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ 0 <= user < link.users }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.PacketReceiver(${link}, user=${user}, symbols=${symbols})

documentation: |
  The synchroniser, channel estimator, deframer and packet decoder in one. It takes one user's raw
  samples, and gives payloads as PDUs on out. Send feedback to the transmitter, for instance
  through a ZMQ PUB Message Sink.

file_format: 1
