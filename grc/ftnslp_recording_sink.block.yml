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

documentation: >
  Writes samples to a recording in the Signal Metadata Format (SigMF), with the link's settings in
  its metadata. Put it after a Packet Transmitter or a Framer to record what is transmitted, or
  after a radio source to record what one user receives.


  Inputs: N complex waveforms, one per antenna, or a single stream if User is a number. The metadata
  states the link's sample rate, so give the link a rate that the radio supports exactly.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  File: the name of the recording. If it ends in .cf32, the block writes raw 32-bit complex samples
  without metadata.


  User: None records the N antennas, interleaved in one file. A user's number, counted from 0,
  records the samples that this user receives.

file_format: 1
