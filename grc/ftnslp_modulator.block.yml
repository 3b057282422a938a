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

documentation: >
  Converts each block of M subcarrier values to M time samples. It applies the inverse fractional
  Fourier transform (IFrFT), and then the frequency shift that centres the band. You need it only
  between an SLP Precoder whose Output is Subcarriers and Zero Padding.


  Inputs: N streams of subcarrier values, one per antenna. They are in double precision
  (complex128), because with a frequency packing factor β below 1 the values are very large and
  nearly cancel. Outputs: N streams of complex time samples.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.

file_format: 1
