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

documentation: |
  Shapes N streams at the symbol rate with the square-root raised cosine, to the link's sample
  rate. The ratio may be fractional; if it has to be rounded, the exact alpha is logged. The
  block's delay attribute gives its delay in symbols.

file_format: 1
