id: ftnslp_deframer
label: Deframer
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
- label: in
  domain: stream
  dtype: complex

outputs:
- id: out
  domain: message
  optional: false

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ 0 <= user < link.users }

templates:
  imports: from gnuradio import ftnslp
  make: ftnslp.blocks.Deframer(${link}, user=${user})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})

documentation: >
  Reads the header of each frame, and extracts one user's packets as soft bits. The soft decisions
  are based on the distance to the constructive regions, not to the constellation points. Put it
  between the Frame Synchroniser and the Packet Decoder. The Packet Receiver does this work itself,
  so you need this block only to build a receiver from separate stages.


  Input: the tagged complex data symbols from the Frame Synchroniser.


  Message output out: one protocol data unit (PDU) per packet, with one byte per bit, from 0 for a
  certain zero to 255 for a certain one. An empty PDU before and after the packets of each frame
  tells the Packet Decoder which code they use and how many packets have been sent.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  User: the number of this user, counted from 0.

file_format: 1
