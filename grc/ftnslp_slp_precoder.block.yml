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

documentation: >
  The symbol-level precoder (SLP). For each block of M symbols per user, it computes the transmit
  samples of least energy that put every received symbol in its constructive region, where
  interference moves the symbol away from the decision boundaries. Put it between the Symbol Mapper
  and Zero Padding. The FTN SLP Transmitter contains this stage.


  Inputs: K streams of complex constellation points, one per user. Outputs: N complex streams, one
  per antenna, with M items per block and no guard interval. A stream tag passes the guard, the
  delay and the symbol amplitudes to the blocks downstream.


  Message input csi: the channel state information (CSI), as a protocol data unit (PDU) of complex
  taps in the order user, antenna, tap. The Channel and CSI Source blocks send such messages, and
  ftnslp.blocks.csi_message builds one. New CSI takes effect at a block boundary, or exactly at the
  block that its metadata names. Until the first CSI arrives, the precoder waits and drops no input;
  it logs a warning after 2 s. A malformed message is logged, and the last good CSI stays in use.


  Message output stats: a dictionary for each run of blocks. The keys energy, iterations and gap_db
  have one value per block, and so has papr_db under a peak limit. The key margin has one value per
  user: 1 means that the target is met, and a value below 0 means errors even without noise. The key
  precoder holds the statistics of your own class.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  Precoder: symbol-level precoding, one of the baselines, or your own class. The baselines are
  constructive-interference minimum mean square error precoding (CI-MMSE), regularised zero forcing
  (ZF) and linear ZF. They need a link with a cyclic prefix.


  Class: your own precoder, written as /path/mine.py:Class, as package.module:Class, or as the name
  of an entry point. Its code runs when the flowgraph starts.


  Options: a dictionary of keyword arguments for the constructor of your class, such as {'bits': 2}.


  Output: Time samples go directly to Zero Padding. Subcarriers are double-precision (complex128)
  values that must first pass through the IFrFT Modulator, which applies the inverse fractional
  Fourier transform. They are refused if that transform is too ill-conditioned to carry the signal.


  Initial CSI: an array of taps with the shape (K, N, number of taps), or None to wait for a
  message. It can change while the flowgraph runs.


  Solver: Native is the fast solver. The other, cvxpy, is a slow reference implementation.


  Threads (cyclic): how many blocks with a cyclic prefix are solved at the same time.

file_format: 1
