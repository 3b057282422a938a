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
  Counts the symbol errors of each user, and measures the transmit power. A Function Probe can call
  its methods error_rates and power while the flowgraph runs.

  Inputs sent: K streams of the transmitted symbol labels, one byte per symbol. Inputs got: K
  streams of the labels that the receiver decided. Inputs wave: the N complex transmit waveforms, if
  Measure power is on.

  Outputs ser: K streams of floats with each user's symbol error rate, if Window is not 0.

  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.

  Measure power: adds the inputs wave. The power is in watts, with the samples taken as volts across
  50 ohms.

  Window (symbols): the number of symbols over which each output value is measured. With 0, the
  block has no outputs.

  Print totals: prints the error rates and the power when the flowgraph ends.

file_format: 1
