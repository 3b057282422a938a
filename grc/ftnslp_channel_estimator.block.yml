id: ftnslp_channel_estimator
label: Channel Estimator
category: '[FTN SLP]/Over the Air/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: user
  label: User
  dtype: int
  default: '0'

inputs:
- id: sounding
  domain: message
  optional: false

outputs:
- id: report
  domain: message
  optional: false

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ 0 <= user < link.users }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.ChannelEstimator(${link}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: |
  Turns each sounding into a report of this user's taps and their noise, for the CSI Collector. The
  report acknowledges no packets, so a Packet Transmitter that hears it sends each one once.

file_format: 1
