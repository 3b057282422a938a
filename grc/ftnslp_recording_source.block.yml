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

documentation: |
  Plays what a user hears in a SigMF or .cf32 recording. Of a recording with several channels,
  user k hears channel k, unless it stores the channel that it was precoded for.

file_format: 1
