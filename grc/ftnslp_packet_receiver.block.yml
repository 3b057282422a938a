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
- id: address
  label: Feedback address
  dtype: string
  default: ''
  hide: ${ 'none' if address else 'part' }
- id: key
  label: Key file
  dtype: file_open
  default: ''
  hide: ${ 'none' if key else 'part' }
- id: stream
  label: Byte stream
  dtype: bool
  default: 'False'
- id: precoder
  label: Precoder
  dtype: enum
  default: '''slp'''
  options: ['''slp''', '''own''']
  option_labels: [Any of ours, Your own]
  hide: ${ 'part' if precoder == "'slp'" else 'none' }
- id: own
  label: Class
  dtype: string
  default: ''
  hide: ${ 'none' if precoder == "'own'" else 'all' }
- id: precoder_options
  label: Options
  dtype: raw
  default: '{}'
  hide: ${ 'none' if precoder == "'own'" else 'all' }

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: sym
  domain: stream
  dtype: complex
  hide: ${ not symbols }
- label: bytes
  domain: stream
  dtype: byte
  hide: ${ not stream }
- id: out
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ isinstance(precoder_options, dict) }
- ${ 0 <= user < link.users }
- ${ len(address) > 0 or len(key) == 0 }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.PacketReceiver(
        ${link},
        user=${user},
        symbols=${symbols},
        address=${address},
        key=${key},
        stream=${stream},
        precoder=${"ftnslp.with_options(%s or 'slp', **%s)" % (own, precoder_options) if precoder == "'own'" else precoder})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})
  - ftnslp.blocks.retune(self.${id}, 'symbols', ${symbols})
  - ftnslp.blocks.retune(self.${id}, 'address', ${address})
  - ftnslp.blocks.retune(self.${id}, 'key', ${key})
  - ftnslp.blocks.retune(self.${id}, 'stream', ${stream})
  - ftnslp.blocks.retune(self.${id}, 'own', ${own})
  - ftnslp.blocks.retune(self.${id}, 'precoder_options', ${precoder_options})

documentation: |
  It takes one user's raw samples, and gives payloads as PDUs on out. It tells frames with cyclic
  and with zero padding apart by itself, and follows an adaptive transmitter.

  Each frame makes a report of the channel and of what has arrived, which the transmitter needs.
  Within one flowgraph, connect feedback to the Packet Transmitter. Between processes, give that
  block's Feedback address, such as tcp://127.0.0.1:5600, and its Key file if it has one.

  Symbol output adds a stream of the data symbols, for a constellation display. The method status
  gives a line on how reception is going, for a Function Probe.

  Byte stream adds an output for what a transmitter with Byte streams sends.

  Precoder: name your own Class, with its Options, only if it has the method receive.

file_format: 1
