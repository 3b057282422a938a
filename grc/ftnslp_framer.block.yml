id: ftnslp_framer
label: Framer
category: '[FTN SLP]/Over the Air/Stages'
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
  label: Frame limit
  dtype: int
  default: '0'
  hide: part

inputs:
- id: in
  domain: message
  optional: true
  multiplicity: ${ link.users }
- id: csi
  domain: message
  optional: false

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
- ${ threads >= 1 }
- ${ frames >= 0 }
- ${ precoder != "'own'" or len(own) > 0 }
- ${ precoder in ("'slp'", "'zf'", "'own'") or link.padding == 'cyclic' }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.Framer(
        ${link},
        threads=${threads},
        frames=${frames},
        precoder=${"ftnslp.with_options(%s, **%s)" % (own, precoder_options) if precoder == "'own'" else precoder})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'threads', ${threads})
  - ftnslp.blocks.retune(self.${id}, 'frames', ${frames})
  - ftnslp.blocks.retune(self.${id}, 'own', ${own})
  - ftnslp.blocks.retune(self.${id}, 'precoder_options', ${precoder_options})

documentation: >
  Builds frames from the users' encoded packets. A frame consists of a preamble, a sounding signal,
  and the precoded pilots, header and payload. It is pulse-shaped, and scaled to the link's peak
  back-off. Put the block between one Packet Encoder per user and a radio sink. It then builds each
  frame just before it is due, at the radio's sample rate.


  The Framer sends each packet once, and a packet must fit in one frame. Its frames have version 1
  or 2, because the packets arrive already coded. For channel prediction, retransmission, rate
  adaptation and the automatic peak limit, use the Packet Transmitter instead.


  Message inputs in: one per user, for protocol data units (PDUs) from a Packet Encoder. A packet
  that is too large for a frame is dropped with a warning, and so is the oldest packet when 4 MB are
  waiting for one user.


  Message input csi: the channel state information (CSI), usually from the CSI Collector. Until it
  arrives, frames hold only the preamble and the sounding signal. A user whose taps are all zero is
  left out, and its packets wait.


  Outputs: N complex waveforms, one per antenna, with one burst per frame. On port 0, each burst has
  the stream tags tx_sob, tx_length and tx_eob.


  Message output stats: one dictionary per frame. Connect it to the tick input of the CSI Collector.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  Precoder: symbol-level precoding, one of the baselines, or your own class. The baselines are
  constructive-interference minimum mean square error precoding (CI-MMSE), regularised zero forcing
  (ZF) and linear ZF. They need a link with a cyclic prefix.


  Class: your own precoder, written as /path/mine.py:Class, as package.module:Class, or as the name
  of an entry point. Its code runs when the flowgraph starts.


  Options: a dictionary of keyword arguments for the constructor of your class, such as {'bits': 2}.


  Threads: how many frames may be precoded at the same time. Raise it if one thread is too slow.


  Frame limit: the block ends after this many frames. With 0, it never ends.

file_format: 1
