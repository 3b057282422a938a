id: ftnslp_csi_collector
label: CSI Collector
category: '[FTN SLP]/Over the Air/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: stale_frames
  label: User timeout (frames)
  dtype: int
  default: '8'
  hide: part

inputs:
- id: report
  domain: message
  optional: false
- id: tick
  domain: message
  optional: true

outputs:
- id: csi
  domain: message
  optional: false

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ stale_frames >= 1 }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.CsiCollector(${link}, stale_frames=${stale_frames})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'stale_frames', ${stale_frames})

documentation: >
  Checks the users' channel reports, and combines them into the channel state information (CSI) that
  the Framer needs. A user is left out until its first report arrives, and again when its last
  report is too old. The Packet Transmitter does this work itself, so you need this block only to
  build a transmitter from separate stages.


  Message input report: the reports of all users, from their Channel Estimators.


  Message input tick: connect the Framer's stats output here. The reports then age even when no user
  sends any, and reports that measured an earlier run of the transmitter are ignored.


  Message output csi: a protocol data unit (PDU) of complex taps in the order user, antenna, tap.
  The taps of a user that is left out are zero.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  User timeout (frames): a user that has not reported for this many frames is left out.

file_format: 1
