id: ftnslp_zero_jamming
label: Zero-Jamming Receiver
category: '[FTN SLP]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: user
  label: User
  dtype: raw
  default: None
  hide: ${ 'part' if user is None else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.users if user is None else 1 }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ link.users if user is None else 1 }

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ user is None or user in range(link.users) }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.ZeroJamming(${link}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: |
  Keeps M samples of each padded block, from the delay on, and scales them to the unit
  constellation. There is no DFT and no equaliser. The guard and the delay come from the
  precoder's stream tag or, without one, from the link.

  User: None for one stream per user, or a user's number (from 0) for that user alone.

file_format: 1
