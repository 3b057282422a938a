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
  label: 'Frames (0: endless)'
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

documentation: |
  Builds frames from each user's encoded packets: preamble, sounding, and the precoded pilots,
  header and payload. Each is shaped, scaled to the link's peak back-off, and tagged tx_sob,
  tx_length and tx_eob on port 0. Before an FTN SLP radio block it builds each frame just in time,
  at that radio's sample rate.

  Until there is CSI it sends the preamble and the sounding alone. A user whose row of the CSI is
  zero is left out, and its packets wait. A packet must fit one frame, and goes once: prediction,
  repeats, adaptation and an automatic peak limit need the Packet Transmitter.

  Precoder: ours, a rival (these need cyclic padding), or your own Class, written as
  /path/mine.py:Class, package.module:Class or an entry point's name. That runs its code.
  Options: a dictionary of keywords for its constructor, such as {'bits': 2}.

file_format: 1
