id: ftnslp_tx_resampler
label: FTN Transmit Resampler
category: '[FTN SLP]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

asserts:
- ${ hasattr(link, 'subcarriers') }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.TxResampler(${link})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})

documentation: >
  The pulse-shaping filter for faster-than-Nyquist (FTN) signalling. It filters each antenna's
  samples with the square-root raised-cosine pulse, and interpolates them to the link's sample rate.
  Put it after Zero Padding. The FTN SLP Transmitter contains this stage.


  Inputs: N complex streams at the symbol rate, one per antenna. Outputs: N complex waveforms at the
  link's sample rate.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  The ratio of the two rates may be fractional. If it has to be rounded, the block logs the exact
  time packing factor α that results. In Python, the attribute alpha holds that factor, and the
  attribute delay holds the filter's delay in symbol periods.

file_format: 1
