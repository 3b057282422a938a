id: ftnslp_packet_transmitter
label: FTN SLP Packet Transmitter
category: '[FTN SLP]/Over the Air'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: frames
  label: 'Frames (0: endless)'
  dtype: int
  default: '0'
  hide: part
- id: stale_frames
  label: Stale after (frames)
  dtype: int
  default: '8'
  hide: part

inputs:
- id: in
  domain: message
  optional: true
  multiplicity: ${ link.users }
- id: feedback
  domain: message
  optional: false

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }
- id: stats
  domain: message
  optional: true

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ threads >= 1 }
- ${ frames >= 0 }
- ${ stale_frames >= 1 }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.PacketTransmitter(
        ${link},
        threads=${threads},
        frames=${frames},
        stale_frames=${stale_frames})

documentation: |
  Packet encoders, the CSI collector and the framer in one. It takes each user's payloads as PDUs
  and the receivers' reports on feedback, and gives N waveforms in bursts for a radio block.

  It sounds alone until a user reports. A user's packets wait while that user is silent. Threads:
  how many frames are precoded at once; each delays new CSI by a frame.

file_format: 1
