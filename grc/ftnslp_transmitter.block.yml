id: ftnslp_transmitter
label: FTN SLP Transmitter
category: '[FTN SLP]'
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
  options: ['''slp''', '''ci-mmse''', '''rzf''', '''linear-zf''', '''ofdm''', '''zf''', '''own''']
  option_labels: [Symbol-level, CI-MMSE, Regularised ZF, Linear ZF (the usual ZF), OFDM,
    Zero-padded OFDM (the paper's ZF), Your own]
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
- id: taps
  label: Initial CSI
  dtype: raw
  default: None
  hide: part
- id: solver
  label: Solver
  dtype: enum
  default: '''native'''
  options: ['''native''', '''cvxpy''']
  option_labels: [Native, cvxpy (reference)]
  hide: part
- id: threads
  label: Threads (cyclic)
  dtype: int
  default: '1'
  hide: part
- id: scramble
  label: Scramble
  dtype: bool
  default: 'False'
- id: packed
  label: Packed bytes
  dtype: bool
  default: 'False'

inputs:
- label: in
  domain: stream
  dtype: byte
  multiplicity: ${ link.users }
- id: csi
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
- ${ hasattr(link, 'subcarriers') }
- ${ isinstance(precoder_options, dict) }
- ${ isinstance(precoder, str) }
- ${ precoder != 'own' or len(own) > 0 }
- ${ precoder not in ('ci-mmse', 'rzf', 'linear-zf', 'ofdm') or link.padding == 'cyclic' }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.Transmitter(
        ${link},
        precoder=${"ftnslp.with_options(%s, **%s)" % (own, precoder_options) if precoder() == 'own' else precoder},
        taps=${taps},
        solver=${solver},
        threads=${threads},
        scramble=${scramble},
        packed=${packed})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'taps', ${taps})
  - ftnslp.blocks.retune(self.${id}, 'threads', ${threads})
  - ftnslp.blocks.retune(self.${id}, 'scramble', ${scramble})
  - ftnslp.blocks.retune(self.${id}, 'packed', ${packed})
  - ftnslp.blocks.retune(self.${id}, 'precoder', ${precoder})
  - ftnslp.blocks.retune(self.${id}, 'own', ${own})
  - ftnslp.blocks.retune(self.${id}, 'precoder_options', ${precoder_options})

documentation: |
  The complete transmitter for simulations with perfect timing. It contains the symbol mapper, the
  precoder, the padding and the pulse-shaping resampler. It sends no frames: with a radio, use the
  Packet Transmitter.

  Inputs: K streams of bytes, one per user. Outputs: N complex waveforms, one per antenna, at the
  link's sample rate.

  Message input csi: the channel state information (CSI), as a protocol data unit (PDU) of complex
  taps in the order user, antenna, tap. The Channel and CSI Source blocks send such messages, and
  ftnslp.blocks.csi_message builds one. New CSI takes effect at a block boundary, or exactly at the
  block that its metadata names. Until the first CSI arrives, the transmitter waits and drops no
  input. A malformed message is logged, and the last good CSI stays in use.

  Message output stats: a dictionary for each run of blocks. The keys energy, iterations and gap_db
  have one value per block, and so has papr_db under a peak limit. The key margin has one value per
  user: 1 means that the target is met, and a value below 0 means errors even without noise. The key
  precoder holds the statistics of your own class.

  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.

  Precoder: symbol-level precoding, one of the baselines, or your own class.
  Constructive-interference minimum mean square error precoding (CI-MMSE), regularised zero forcing
  (ZF), linear ZF and OFDM need a link with a cyclic prefix. Zero-padded OFDM needs zero padding.
  Choose the same precoder in the Receiver. The field also takes a variable, for example from a QT
  GUI Chooser. With a cyclic prefix, the variable can change among 'slp', 'ci-mmse', 'rzf' and
  'linear-zf' while the flowgraph runs, and the receivers need no change.

  Class: your own precoder, written as /path/mine.py:Class, as package.module:Class, or as the name
  of an entry point. Its code runs when the flowgraph starts.

  Options: a dictionary of keyword arguments for the constructor of your class, such as {'bits': 2}.

  Initial CSI: an array of taps with the shape (K, N, number of taps), or None to wait for a
  message. It can change while the flowgraph runs.

  Solver: Native is the fast solver. The other, cvxpy, is a slow reference implementation.

  Threads (cyclic): how many blocks with a cyclic prefix are solved at the same time.

  Scramble: scrambles the data. Turn it on unless the data is random, because a link near the
  smallest time packing factor α cannot transmit some repeating patterns. The Receiver must have the
  same value.

  Packed bytes: if it is off, each byte holds one symbol label. If it is on, all 8 bits of each byte
  are transmitted, so that any file can be sent. The Receiver must have the same value.

file_format: 1
