id: ftnslp_meter
label: FTN SLP Meter
category: '[FTN SLP]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: power
  label: Measure power
  dtype: bool
  default: 'True'
  hide: part
- id: window
  label: Window (symbols)
  dtype: int
  default: '0'
  hide: part
- id: report
  label: Print totals
  dtype: bool
  default: 'True'
  hide: part

inputs:
- label: sent
  domain: stream
  dtype: byte
  multiplicity: ${ link.users }
- label: got
  domain: stream
  dtype: byte
  multiplicity: ${ link.users }
- label: wave
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }
  hide: ${ not power }

outputs:
- label: ser
  domain: stream
  dtype: float
  multiplicity: ${ link.users }
  hide: ${ window == 0 }

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ window >= 0 }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.Meter(${link}, power=${power}, window=${window}, report=${report})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'power', ${power})
  - ftnslp.blocks.retune(self.${id}, 'window', ${window})
  - ftnslp.blocks.retune(self.${id}, 'report', ${report})

documentation: |
  Compares the labels that were sent with those that were decided, and measures the transmit power
  on the waveforms (in volts, into 50 ohms).

  Window: if not 0, the outputs give each user's error rate over that many symbols. The totals are
  printed at the end, and a Function Probe can call error_rates and power.

file_format: 1
