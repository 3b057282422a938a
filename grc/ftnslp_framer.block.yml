id: ftnslp_framer
label: Framer
category: '[FTN SLP]/Over the Air/Stages'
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

inputs:
- id: in
  domain: message
  optional: true
  multiplicity: ${ link.users }
- id: csi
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

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.Framer(${link}, threads=${threads}, frames=${frames})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'threads', ${threads})
  - ftnslp.blocks.retune(self.${id}, 'frames', ${frames})

documentation: |
  Builds frames from each user's encoded packets: preamble, sounding, and the precoded pilots,
  header and payload. Each is shaped, scaled to the link's peak back-off, and tagged tx_sob,
  tx_length and tx_eob on port 0. Before an FTN SLP radio block it builds each frame just in time,
  at that radio's sample rate.

  Until there is CSI it sends the preamble and the sounding alone. A user whose row of the CSI is
  zero is left out, and its packets wait. A packet must fit one frame, and goes once: prediction,
  repeats and adaptation need the Packet Transmitter.

file_format: 1
