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

documentation: |
  The matched resampler, the zero-jamming or OFDM receiver and the demapper in one. It takes
  waveforms that are already synchronised, and gives symbol labels. With Symbol outputs it also
  gives the symbols before the decision, scaled to the unit constellation.

  Precoder: the transmitter's. Only the two kinds of OFDM need a receiver of their own. Name your
  own Class, with its Options, only if it has the method receive.

  User: None for one stream per user, or a user's number (from 0) for that user alone.

  Scramble breaks up patterns, which a link near the least Alpha cannot send. Packed bytes sends all
  8 bits of each byte, so that any file can cross. Both ends need the same two.

file_format: 1
