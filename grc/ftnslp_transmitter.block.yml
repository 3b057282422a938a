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
- id: precoder
  label: Precoder
  dtype: enum
  default: '''slp'''
  options: ['''slp''', '''ci-mmse''', '''rzf''', '''linear-zf''', '''ofdm''', '''zf''', '''own''']
  option_labels: [Symbol-level, CI-MMSE, Regularised ZF, Linear ZF (the usual ZF), OFDM,
    Zero-padded OFDM (the paper's ZF), Your own]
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
- id: taps
  label: First CSI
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
- ${ precoder != "'own'" or len(own) > 0 }
- ${ precoder in ("'slp'", "'zf'", "'own'") or link.padding == 'cyclic' }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.Transmitter(
        ${link},
        precoder=${"ftnslp.with_options(%s, **%s)" % (own, precoder_options) if precoder == "'own'" else precoder},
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
  - ftnslp.blocks.retune(self.${id}, 'own', ${own})
  - ftnslp.blocks.retune(self.${id}, 'precoder_options', ${precoder_options})

documentation: |
  The mapper, the precoder, the padding and the resampler in one. It takes K streams of symbol
  labels, one a byte, and gives N waveforms at the link's sample rate.

  csi: a PDU of complex taps, in the order user, antenna, tap, as ftnslp.blocks.csi_message makes
  it. It takes effect at a block boundary, or at the block that its metadata names. Until there is
  CSI the block waits and drops nothing. A malformed message is logged, and the last good CSI
  stays. First CSI: taps (K, N, any) to start from, or None.

  stats: a dictionary for each run of blocks, with energy, iterations and gap_db by block, and
  margin by user (1 is on target; under 0, errors even without noise). Under a peak limit it has
  papr_db, and precoder holds the stats of your own class.

  Scramble breaks up patterns, which a link near the least Alpha cannot send. Packed bytes sends all
  8 bits of each byte, so that any file can cross. Both ends need the same two.

  Precoder: ours, a rival (these need cyclic padding), or your own Class, written as
  /path/mine.py:Class, package.module:Class or an entry point's name. That runs its code.
  Options: a dictionary of keywords for its constructor, such as {'bits': 2}.

file_format: 1
