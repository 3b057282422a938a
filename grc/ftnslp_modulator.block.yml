id: ftnslp_modulator
label: IFrFT Modulator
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
  dtype: fc64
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
  make: ftnslp.blocks.Modulator(${link})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})

documentation: |
  Turns each M subcarrier values into M time samples: the inverse fractional Fourier transform,
  then the shift that centres the band. The input is complex128, because with Beta under 1 the
  subcarrier values are huge and nearly cancel.

file_format: 1
