id: ftnslp_zf_precoder
label: ZF OFDM Precoder
category: '[FTN SLP]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: taps
  label: First CSI
  dtype: raw
  default: None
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
  dtype: complex
  multiplicity: ${ link.antennas }

asserts:
- ${ hasattr(link, 'subcarriers') }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.ZfPrecoder(${link}, taps=${taps})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'taps', ${taps})

documentation: |
  The baseline: zero forcing on each subcarrier, then the inverse DFT. Its guard is the channel's
  order, whatever the link says.

  csi: a PDU of complex taps, in the order user, antenna, tap, as ftnslp.blocks.csi_message makes
  it. It takes effect at a block boundary, or at the block that its metadata names. Until there is
  CSI the block waits and drops nothing. A malformed message is logged, and the last good CSI
  stays. First CSI: taps (K, N, any) to start from, or None.

file_format: 1
