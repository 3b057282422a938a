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

documentation: >
  Estimates the channel from all N antennas to one user, from the sounding signal of each frame. Put
  it between the Frame Synchroniser and the CSI Collector, which gathers the channel state
  information (CSI) at the transmitter. The Packet Receiver does this work itself, so you need this
  block only to build a receiver from separate stages.


  Message input sounding: the received sounding signal, from the Frame Synchroniser.


  Message output report: a protocol data unit (PDU) with this user's taps and the variance of their
  error. The report acknowledges no packets, so a Packet Transmitter that receives it sends each
  packet only once.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  User: the number of this user, counted from 0.

file_format: 1
