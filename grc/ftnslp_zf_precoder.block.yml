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
  label: Initial CSI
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

documentation: >
  The paper's baseline: orthogonal frequency-division multiplexing (OFDM) with zero padding, and
  zero forcing (ZF) on each subcarrier. The block includes the inverse discrete Fourier transform.
  Put it between the Symbol Mapper and Zero Padding, and receive its signal with the OFDM Receiver.
  Its guard interval equals the order of the channel, whatever the link's Guard is.


  Inputs: K streams of complex constellation points, one per user. Outputs: N streams of complex
  time samples, one per antenna, with M samples per block.


  Message input csi: the channel state information (CSI), as a protocol data unit (PDU) of complex
  taps in the order user, antenna, tap. The Channel and CSI Source blocks send such messages, and
  ftnslp.blocks.csi_message builds one. New CSI takes effect at a block boundary, or exactly at the
  block that its metadata names. Until the first CSI arrives, the precoder waits and drops no input;
  it logs a warning after 2 s. A malformed message is logged, and the last good CSI stays in use.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  Initial CSI: an array of taps with the shape (K, N, number of taps), or None to wait for a
  message. It can change while the flowgraph runs.

file_format: 1
