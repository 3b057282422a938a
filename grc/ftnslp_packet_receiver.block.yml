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
- id: header_symbols
  label: Include header symbols
  dtype: bool
  default: 'True'
  hide: ${ 'part' if symbols else 'all' }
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
  option_labels: [Any built-in precoder, Your own]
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
- id: stats
  domain: message
  optional: true

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ isinstance(precoder_options, dict) }
- ${ 0 <= user < link.users }
- ${ len(address) > 0 or len(key) == 0 }

templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.PacketReceiver(
        ${link},
        user=${user},
        symbols=${True if stream() else symbols},
        header_symbols=${header_symbols},
        address=${address},
        key=${key},
        stream=${stream},
        precoder=${"ftnslp.with_options(%s or 'slp', **%s)" % (own, precoder_options) if precoder == "'own'" else precoder})
    ## Companion numbers hidden ports too, so the bytes are always output 1.
    % if stream() and not symbols():
    self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_gr_complex))
    % endif
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})
  - ftnslp.blocks.retune(self.${id}, 'symbols', ${symbols})
  - ftnslp.blocks.retune(self.${id}, 'header_symbols', ${header_symbols})
  - ftnslp.blocks.retune(self.${id}, 'address', ${address})
  - ftnslp.blocks.retune(self.${id}, 'key', ${key})
  - ftnslp.blocks.retune(self.${id}, 'stream', ${stream})
  - ftnslp.blocks.retune(self.${id}, 'own', ${own})
  - ftnslp.blocks.retune(self.${id}, 'precoder_options', ${precoder_options})

documentation: |
  Receives one user's payloads from a Packet Transmitter. For every frame, it also reports the
  channel and the packets that have arrived, and the transmitter cannot serve the user without these
  reports. The block detects by itself whether frames have a cyclic prefix or zero padding, and it
  follows an adaptive transmitter. A Function Probe can call its method status, which returns one
  line of text about the reception.

  Input: the complex samples of one radio, at the link's sample rate. Output sym: the received
  symbols, if Symbol output is on. Output bytes: the received bytes, if Byte stream is on.

  Message output out: the payloads, as protocol data units (PDUs) of bytes. Message output feedback:
  the reports. Connect it to the Packet Transmitter if that block is in the same flowgraph.

  Message output stats: one dictionary for each frame that serves this user. It holds user, the
  modulation and coding scheme mcs, the error vector magnitude evm of the frame's pilots, and the
  totals so far of delivered_bytes, delivered_packets and lost_packets. The last two count packets
  on the air, so a packet counts as lost even if its data is retransmitted.

  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.

  User: the number of this user, counted from 0.

  Symbol output: adds the output sym, for example for a constellation display. It does not include
  the pilots.

  Include header symbols: the header of an adaptive frame is QPSK, whatever the constellation of the
  data. If this is off, the output sym omits such headers, and all frames whose header is damaged.

  Feedback address: the feedback address of a Packet Transmitter in another process, such as
  tcp://127.0.0.1:5600.

  Key file: the transmitter's key file, if it has one.

  Byte stream: adds the output bytes, for a transmitter that has Byte streams on.

  Precoder: all built-in precoders of the Packet Transmitter have the same receiver. Choose your own
  class only if it has the method receive.

  Class: your own precoder, written as /path/mine.py:Class, as package.module:Class, or as the name
  of an entry point. Its code runs when the flowgraph starts.

  Options: a dictionary of keyword arguments for the constructor of your class, such as {'bits': 2}.

file_format: 1
