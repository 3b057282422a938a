id: ftnslp_slp_precoder
label: SLP Precoder
category: '[FTN SLP]/Stages'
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
- id: output
  label: Output
  dtype: enum
  default: '''samples'''
  options: ['''samples''', '''subcarriers''']
  option_labels: [Time samples, Subcarriers]
  option_attributes:
    dtype: [complex, fc64]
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

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.users }
- id: csi
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: ${ output.dtype }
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
    ftnslp.blocks.SlpPrecoder(
        ${link},
        taps=${taps},
        output=${output},
        solver=${solver},
        threads=${threads},
        precoder=${"ftnslp.with_options(%s, **%s)" % (own, precoder_options) if precoder == "'own'" else precoder})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'taps', ${taps})
  - ftnslp.blocks.retune(self.${id}, 'threads', ${threads})
  - ftnslp.blocks.retune(self.${id}, 'own', ${own})
  - ftnslp.blocks.retune(self.${id}, 'precoder_options', ${precoder_options})

documentation: |
  Turns K streams of constellation points into the N streams of least energy that put every
  received symbol in its constructive region.

  Output: time samples go straight to Zero Padding. Subcarriers are complex128 and need the IFrFT
  Modulator; they are refused where it is too ill-conditioned to carry the signal.

  csi: a PDU of complex taps, in the order user, antenna, tap, as ftnslp.blocks.csi_message makes
  it. It takes effect at a block boundary, or at the block that its metadata names. Until there is
  CSI the block waits and drops nothing. A malformed message is logged, and the last good CSI
  stays. First CSI: taps (K, N, any) to start from, or None.

  stats: a dictionary for each run of blocks, with energy, iterations and gap_db by block, and
  margin by user (1 is on target; under 0, errors even without noise). Under a peak limit it has
  papr_db, and precoder holds the stats of your own class.

  Precoder: ours, a rival (these need cyclic padding), or your own Class, written as
  /path/mine.py:Class, package.module:Class or an entry point's name. That runs its code.
  Options: a dictionary of keywords for its constructor, such as {'bits': 2}.

file_format: 1
