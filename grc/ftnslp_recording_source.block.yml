id: ftnslp_recording_source
label: FTN SLP Recording Source
category: '[FTN SLP]/Radios'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: path
  label: File
  dtype: file_open
  default: recording.sigmf-meta
- id: user
  label: User
  dtype: int
  default: '0'

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ 0 <= user < link.users }
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.radios.RecordingSource(${link}, ${path}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'path', ${path})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: >
  Plays one user's samples from a recording, in the Signal Metadata Format (SigMF) or as raw .cf32
  samples. Put it before a Packet Receiver, in place of a radio. The flowgraph ends at the end of
  the recording.


  Output: complex samples at the link's sample rate, which must be the rate of the recording.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  File: the name of the recording.


  User: the number of this user, counted from 0. If the recording has several channels, user k
  receives channel k. If it holds a transmitter's antenna signals together with the propagation
  paths for which they were precoded, the block passes the signals through those paths instead.

file_format: 1
