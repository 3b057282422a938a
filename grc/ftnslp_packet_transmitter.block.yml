id: ftnslp_packet_transmitter
label: FTN SLP Packet Transmitter
category: '[FTN SLP]/Over the Air'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: precoder
  label: Precoder
  dtype: enum
  default: '''slp'''
  options: ['''slp''', '''ci-mmse''', '''rzf''', '''linear-zf''', '''own''']
  option_labels: [Symbol-level, CI-MMSE, Regularised ZF, Linear ZF, Your own]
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
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: frames
  label: 'Frames (0: endless)'
  dtype: int
  default: '0'
  hide: part
- id: stale_frames
  label: Stale after (frames)
  dtype: int
  default: '8'
  hide: part
- id: deadline
  label: Deadline (s)
  dtype: raw
  default: None
  hide: ${ 'part' if deadline is None else 'none' }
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
- id: streams
  label: Byte streams
  dtype: bool
  default: 'False'

inputs:
- label: bytes
  domain: stream
  dtype: byte
  multiplicity: ${ link.users }
  hide: ${ not streams }
- id: in
  domain: message
  optional: true
  multiplicity: ${ link.users }
- id: feedback
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }
- id: stats
  domain: message
  optional: true

asserts:
- ${ deadline is None or not streams }
- ${ hasattr(link, 'subcarriers') }
- ${ isinstance(precoder_options, dict) }
- ${ threads >= 1 }
- ${ frames >= 0 }
- ${ stale_frames >= 1 }
- ${ deadline is None or deadline >= 0.001 }
- ${ deadline is None or link.padding == 'cyclic' }
- ${ len(address) > 0 or len(key) == 0 }
- ${ precoder != "'own'" or len(own) > 0 }
- ${ precoder in ("'slp'", "'zf'", "'own'") or link.padding == 'cyclic' }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.PacketTransmitter(
        ${link},
        threads=${threads},
        frames=${frames},
        stale_frames=${stale_frames},
        deadline=${deadline},
        address=${address},
        key=${key},
        streams=${streams},
        precoder=${"ftnslp.with_options(%s, **%s)" % (own, precoder_options) if precoder == "'own'" else precoder})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'threads', ${threads})
  - ftnslp.blocks.retune(self.${id}, 'frames', ${frames})
  - ftnslp.blocks.retune(self.${id}, 'stale_frames', ${stale_frames})
  - ftnslp.blocks.retune(self.${id}, 'deadline', ${deadline})
  - ftnslp.blocks.retune(self.${id}, 'address', ${address})
  - ftnslp.blocks.retune(self.${id}, 'key', ${key})
  - ftnslp.blocks.retune(self.${id}, 'streams', ${streams})
  - ftnslp.blocks.retune(self.${id}, 'own', ${own})
  - ftnslp.blocks.retune(self.${id}, 'precoder_options', ${precoder_options})

documentation: |
  It takes each user's payloads as PDUs, and the receivers' reports, and gives N waveforms in bursts
  for a radio block. It sounds alone until a user reports, and a user's payloads wait while that
  user is silent.

  With cyclic padding it predicts the channel and repeats what is lost, so payloads of up to 65,535
  bytes arrive in order and once. If the link is Adaptive, it also chooses each user's
  constellation, code and power. With zero padding each payload goes once, and must fit one frame.

  Reports come on the feedback port from receivers in this flowgraph. For those in other processes,
  give a Feedback address to bind, such as tcp://127.0.0.1:5600. Without a Key file, whoever can
  reach that address can steer the beams: make one with `ftnslp key`, and give it to both ends.
  Prefer the address to a ZMQ message block, which trusts whatever its socket brings.

  Deadline: a payload that is not delivered in this many seconds is given up, as live data needs.
  None waits for ever. Threads: how many frames may be precoded at once, where one thread is too
  slow. Stale after: a user that has been silent for this many frames is left out.

  Byte streams adds an input for each user, which holds its source back and loses nothing. The
  flowgraph ends once all of them have ended and arrived. Give the receivers a Byte stream too.

  Precoder: ours, a rival (these need cyclic padding), or your own Class, written as
  /path/mine.py:Class, package.module:Class or an entry point's name. That runs its code.
  Options: a dictionary of keywords for its constructor, such as {'bits': 2}.

file_format: 1
