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
- id: precoder  # not an enum, which could not follow a variable
  label: Precoder
  dtype: raw
  default: '''slp'''
  options: ['''slp''', '''ci-mmse''', '''rzf''', '''linear-zf''', '''own''']
  option_labels: [Symbol-level, CI-MMSE, Regularised ZF, Linear ZF, Your own]
  hide: ${ 'part' if precoder == 'slp' else 'none' }
- id: own
  label: Class
  dtype: string
  default: ''
  hide: ${ 'none' if precoder == 'own' else 'all' }
- id: precoder_options
  label: Options
  dtype: raw
  default: '{}'
  hide: ${ 'none' if precoder == 'own' else 'all' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: frames
  label: Frame limit
  dtype: int
  default: '0'
  hide: part
- id: stale_frames
  label: User timeout (frames)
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
- ${ isinstance(precoder, str) }
- ${ precoder != 'own' or len(own) > 0 }
- ${ precoder not in ('ci-mmse', 'rzf', 'linear-zf', 'ofdm') or link.padding == 'cyclic' }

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
        precoder=${"ftnslp.with_options(%s, **%s)" % (own, precoder_options) if precoder() == 'own' else precoder})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'threads', ${threads})
  - ftnslp.blocks.retune(self.${id}, 'frames', ${frames})
  - ftnslp.blocks.retune(self.${id}, 'stale_frames', ${stale_frames})
  - ftnslp.blocks.retune(self.${id}, 'deadline', ${deadline})
  - ftnslp.blocks.retune(self.${id}, 'address', ${address})
  - ftnslp.blocks.retune(self.${id}, 'key', ${key})
  - ftnslp.blocks.retune(self.${id}, 'streams', ${streams})
  - ftnslp.blocks.retune(self.${id}, 'precoder', ${precoder})
  - ftnslp.blocks.retune(self.${id}, 'own', ${own})
  - ftnslp.blocks.retune(self.${id}, 'precoder_options', ${precoder_options})

documentation: |
  Transmits each user's payloads in precoded frames, through a radio block. It learns the channel
  from the reports of the Packet Receivers. It sends only training fields until a user reports, and
  a user's payloads wait while that user does not report.

  With a cyclic prefix, the block predicts the channel and retransmits lost data, so that payloads
  of up to 65,535 bytes arrive once and in order. If the link is adaptive, the block also chooses
  each user's modulation and coding scheme (MCS) and power. With zero padding, each payload is sent
  once and must fit in one frame.

  Message inputs in0, in1 and so on: the payloads of each user, as protocol data units (PDUs) of
  bytes. Message input feedback: the reports of receivers in the same flowgraph. Inputs bytes: K
  streams of bytes, if Byte streams is on.

  Outputs: N complex waveforms, one per antenna, with one tagged burst per frame. Message output
  stats: one dictionary of precoder statistics per frame.

  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.

  Precoder: symbol-level precoding, one of the baselines, or your own class. The baselines are
  constructive-interference minimum mean square error precoding (CI-MMSE), regularised zero forcing
  (ZF) and linear ZF. They need a link with a cyclic prefix. The field also takes a variable, for
  example from a QT GUI Chooser. With a cyclic prefix, the variable can change among 'slp',
  'ci-mmse', 'rzf' and 'linear-zf' while the flowgraph runs, and the receivers need no change.

  Class: your own precoder, written as /path/mine.py:Class, as package.module:Class, or as the name
  of an entry point. Its code runs when the flowgraph starts.

  Options: a dictionary of keyword arguments for the constructor of your class, such as {'bits': 2}.

  Threads: how many frames may be precoded at the same time. Raise it if one thread is too slow.

  Frame limit: the block ends after this number of frames. 0 means no limit.

  User timeout (frames): a user that has not reported for this number of frames is not served until
  it reports again.

  Deadline (s): a payload that has not been delivered after this time is dropped, which suits live
  data. None means no deadline. A deadline needs a cyclic prefix, and cannot be combined with Byte
  streams.

  Feedback address: the address on which to listen for the reports of receivers in other processes,
  such as tcp://127.0.0.1:5600. Prefer it to a ZMQ message block, which does not check what arrives
  on its socket.

  Key file: a file from the command "ftnslp key". Give the same file to the receivers. Without a
  key, anyone who can reach the feedback address can send false reports and so steer the beams.

  Byte streams: adds one stream input per user, which slows its source down and loses no data. The
  flowgraph ends when all streams have ended and have been delivered. Turn on Byte stream in the
  receivers too.

file_format: 1
