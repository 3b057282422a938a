id: ftnslp_soapy_sink
label: FTN SLP Soapy Sink
category: '[FTN SLP]/Radios'
flags: [python, throttle]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: None
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
- id: device_args
  label: Device arguments
  dtype: string
  default: ''
- id: antenna
  label: Antenna port
  dtype: string
  default: ''
  hide: part
- id: stream_args
  label: Stream arguments
  dtype: string
  default: ''
  hide: part
- id: clock_source
  label: Clock source
  dtype: string
  default: ''
  hide: part
- id: time_source
  label: Time source
  dtype: string
  default: ''
  hide: part
- id: lo_offset
  label: LO offset (Hz)
  dtype: real
  default: '0'
  hide: part
- id: fit
  label: Fit the radio's rate
  dtype: bool
  default: 'True'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ frequency is None or not frequency <= 0 }
- ${ gain is None or isinstance(gain, (list, tuple)) or not abs(gain) > 200 }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.radios.SoapySink(
        ${link},
        fit=${fit},
        frequency=${frequency},
        gain=${gain},
        device_args=${device_args},
        antenna=${antenna},
        stream_args=${stream_args},
        clock_source=${clock_source},
        time_source=${time_source},
        lo_offset=${lo_offset})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'frequency', ${frequency})
  - ftnslp.blocks.retune(self.${id}, 'gain', ${gain})
  - ftnslp.blocks.retune(self.${id}, 'device_args', ${device_args})
  - ftnslp.blocks.retune(self.${id}, 'antenna', ${antenna})
  - ftnslp.blocks.retune(self.${id}, 'stream_args', ${stream_args})
  - ftnslp.blocks.retune(self.${id}, 'clock_source', ${clock_source})
  - ftnslp.blocks.retune(self.${id}, 'time_source', ${time_source})
  - ftnslp.blocks.retune(self.${id}, 'lo_offset', ${lo_offset})
  - ftnslp.blocks.retune(self.${id}, 'fit', ${fit})

documentation: |
  Sends a Packet Transmitter's or a Framer's bursts on the first N channels of a SoapySDR radio,
  each as it comes. You must hold a licence for the band, or use cables.

  Device arguments must name the driver, as in driver=lime.

  Frequency and Gain have no defaults: without them the flowgraph stops before it opens the
  device. A setting that the radio cannot take is an error. With Fit, it runs at the nearest
  sample rate that it makes; without, the error names the rate to give the link.

  This block has run on the software radios of `ftnslp rehearse`, and never on hardware.

file_format: 1
