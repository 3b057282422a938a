id: ftnslp_usrp_source
label: FTN SLP USRP Source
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
  hide: part
- id: antenna
  label: Antenna port
  dtype: string
  default: ''
  hide: part
- id: subdevice
  label: Subdevice
  dtype: string
  default: ''
  hide: part
- id: channels
  label: Channels
  dtype: raw
  default: ()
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

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ frequency is None or not frequency <= 0 }
- ${ gain is None or isinstance(gain, (list, tuple)) or not abs(gain) > 200 }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.radios.UsrpSource(
        ${link},
        fit=${fit},
        frequency=${frequency},
        gain=${gain},
        device_args=${device_args},
        antenna=${antenna},
        subdevice=${subdevice},
        channels=${channels},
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
  - ftnslp.blocks.retune(self.${id}, 'subdevice', ${subdevice})
  - ftnslp.blocks.retune(self.${id}, 'channels', ${channels})
  - ftnslp.blocks.retune(self.${id}, 'stream_args', ${stream_args})
  - ftnslp.blocks.retune(self.${id}, 'clock_source', ${clock_source})
  - ftnslp.blocks.retune(self.${id}, 'time_source', ${time_source})
  - ftnslp.blocks.retune(self.${id}, 'lo_offset', ${lo_offset})
  - ftnslp.blocks.retune(self.${id}, 'fit', ${fit})

documentation: >
  Receives one user's samples from one channel of a USRP, through the USRP Hardware Driver (UHD).
  Put it before a Packet Receiver or a Frame Synchroniser.


  No radio hardware was used to test this block. It has run only through the real UHD driver on the
  software USRP of the command "ftnslp rehearse".


  Output: one stream of complex samples.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  Frequency (Hz), Gain (dB): the carrier frequency and the receive gain. They have no defaults:
  without them, the flowgraph stops before it opens the device. Both can change while the flowgraph
  runs.


  Device arguments: the arguments with which UHD selects the device, such as serial=1234567.


  Antenna port: the name of the port. Leave it empty for the driver's default.


  Subdevice: UHD's subdevice specification, such as B:0.


  Channels: a list with the one UHD channel to use, such as [1]. If it is empty, the first channel
  is used.


  Stream arguments: the driver's stream arguments, such as spp=200 or otw_format=sc8.


  Clock source, Time source: the sources of the frequency reference and of the time, such as
  external. Leave them empty for the driver's defaults.


  LO offset (Hz): tunes the local oscillator this far from the carrier, which moves its leakage out
  of the signal's band.


  Fit the radio's rate: if it is on, the radio runs at the nearest sample rate that it supports, and
  the symbol rate stays the same. The Packet Receiver or Frame Synchroniser after this block follows
  that rate automatically. If it is off, an unsupported rate is an error, whose message names the
  rate to give the link.


  Any other setting that the radio cannot take is an error. In Python, the attribute link holds the
  link with the sample rate in use. Overflows are marked by stream tags, which the receiver counts.

file_format: 1
