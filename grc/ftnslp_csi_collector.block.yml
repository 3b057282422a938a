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
  label: Stale after (frames)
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

documentation: |
  Checks the users' reports, and joins them for a csi port. A user is left out until it reports, and
  again when its report is stale. Connect the Framer's stats to tick, so that reports age even when
  nobody sends any, and those that measured an earlier run are passed over.

file_format: 1
