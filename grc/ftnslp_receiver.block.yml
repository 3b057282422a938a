id: ftnslp_receiver
label: FTN SLP Receiver
category: '[FTN SLP]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: precoder
  label: Precoder
  dtype: enum
  default: '''slp'''
  options: ['''slp''', '''ci-mmse''', '''rzf''', '''linear-zf''', '''ofdm''', '''zf''', '''own''']
  option_labels: [Symbol-level, CI-MMSE, Regularised ZF, Linear ZF (the usual ZF), OFDM,
    Zero-padded OFDM (the paper's ZF), Your own]
- id: own
  label: Class
  dtype: string
  default: ''
  hide: ${ 'none' if precoder == "'own'" else 'all' }
- id: precoder_options
  label: Options
  dtype: raw
  default: '{}'
  hide: ${ 'none' if precoder == "'own'" else 'all' }
- id: user
  label: User
  dtype: raw
  default: None
  hide: ${ 'part' if user is None else 'none' }
- id: symbols
  label: Symbol outputs
  dtype: bool
  default: 'False'
  hide: part
- id: scramble
  label: Scramble
  dtype: bool
  default: 'False'
- id: packed
  label: Packed bytes
  dtype: bool
  default: 'False'

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.users if user is None else 1 }

outputs:
- label: out
  domain: stream
  dtype: byte
  multiplicity: ${ link.users if user is None else 1 }
- label: sym
  domain: stream
  dtype: complex
  multiplicity: ${ (link.users if user is None else 1) if symbols else 1 }
  hide: ${ not symbols }

asserts:
- ${ hasattr(link, 'subcarriers') }
- ${ isinstance(precoder_options, dict) }
- ${ user is None or user in range(link.users) }
- ${ precoder in ("'slp'", "'zf'", "'own'") or link.padding == 'cyclic' }

templates:
  imports: from gnuradio import ftnslp
  make: |-
    ftnslp.blocks.Receiver(
        ${link},
        precoder=${"ftnslp.with_options(%s or 'slp', **%s)" % (own, precoder_options) if precoder == "'own'" else precoder},
        user=${user},
        symbols=${symbols},
        scramble=${scramble},
        packed=${packed})
  callbacks:
  - ftnslp.blocks.retune(self.${id}, 'link', ${link})
  - ftnslp.blocks.retune(self.${id}, 'user', ${user})
  - ftnslp.blocks.retune(self.${id}, 'symbols', ${symbols})
  - ftnslp.blocks.retune(self.${id}, 'scramble', ${scramble})
  - ftnslp.blocks.retune(self.${id}, 'packed', ${packed})
  - ftnslp.blocks.retune(self.${id}, 'own', ${own})
  - ftnslp.blocks.retune(self.${id}, 'precoder_options', ${precoder_options})

documentation: >
  Recovers each user's data from waveforms that are already synchronised. It combines three stages:
  the FTN Receive Resampler, the Zero-Jamming Receiver (or the OFDM Receiver) and the Symbol
  Demapper. Put it after the FTN SLP Channel. For samples from a radio, use the Packet Receiver
  instead.


  Inputs: K complex waveforms at the link's sample rate, one per user. Outputs out: K streams of
  bytes, with the decided symbol labels or the packed data.


  Link: the ID of the FTN SLP Link block, which holds the number of users K, the number of antennas
  N and the other shared settings.


  Precoder: the precoder that the transmitter uses. Only the two kinds of orthogonal
  frequency-division multiplexing (OFDM) need a receiver of their own. Symbol-level precoding,
  constructive-interference minimum mean square error precoding (CI-MMSE) and both kinds of zero
  forcing (ZF) share one.


  Class, Options: your own precoder class and the dictionary of its keyword arguments, as in the
  transmitter. They are needed only if the class has a method named receive.


  User: None gives one input and one output per user. A user's number, counted from 0, gives one
  input and one output for that user alone.


  Symbol outputs: adds one complex output sym per user, with the symbols before the decision, scaled
  to the constellation of unit power. Use them for a constellation display.


  Scramble: scrambles the data at the transmitter and descrambles it at the receiver. Turn it on
  unless the data is random, because a link near the smallest time packing factor α cannot transmit
  some repeating patterns.


  Packed bytes: if it is off, each byte holds one symbol label. If it is on, all 8 bits of each byte
  are transmitted, so that any file can be sent.


  Both ends must have the same values of Scramble and Packed bytes, and must see the stream from its
  start.


  The receiver reads the guard, the delay and the symbol amplitudes from a stream tag that the
  precoder adds. Files do not keep tags. To receive from a file, give the link whole numbers for
  Guard and Delay at both ends.

file_format: 1
