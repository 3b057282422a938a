id: ftnslp_recording_sink
label: FTN SLP Recording Sink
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
  dtype: file_save
  default: recording.sigmf-meta
- id: user
  label: User
  dtype: raw
  default: None
  hide: ${ 'part' if user is None else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas if user is None else 1 }

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ user is None or user in range(link.users) }
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.radios.RecordingSink(${link}, ${path}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'path', ${path})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: |
  Writes SigMF, with the link in its metadata, or raw samples if the name ends in .cf32. With User
  None it records the N antennas, interleaved; with a user's number, what that user hears.

file_format: 1
