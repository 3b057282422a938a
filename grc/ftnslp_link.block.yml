id: variable_ftnslp_link
label: FTN SLP Link
category: '[FTN SLP]'
flags: [show_id, python]

parameters:
- id: users
  label: Users K
  dtype: int
  default: '2'
- id: antennas
  label: Antennas N
  dtype: int
  default: '2'
- id: subcarriers
  label: Subcarriers M
  dtype: int
  default: '32'
- id: alpha
  label: Alpha
  dtype: real
  default: '0.8'
- id: beta
  label: Beta
  dtype: real
  default: '1.0'
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.25'
  hide: part
- id: constellation
  label: Constellation
  dtype: raw
  default: '''qpsk'''
  options: ['''bpsk''', '''qpsk''', '''8psk''', '''16qam''', '''64qam''', '''256qam''',
    '''16apsk''', '''16psk''', '''32apsk''']
  option_labels: [BPSK, QPSK, 8PSK, 16-QAM, 64-QAM, 256-QAM, 16-APSK, 16PSK, 32-APSK]
- id: target_sinr_db
  label: Target SINR (dB)
  dtype: raw
  default: '12.0'
- id: noise_variance
  label: Noise variance
  dtype: raw
  default: '1.0'
  hide: part
- id: padding
  label: Padding
  dtype: enum
  default: '''zero'''
  options: ['''zero''', '''cyclic''']
  option_labels: [Zeros (short blocks), Cyclic prefix (long blocks)]
- id: guard
  label: Guard R
  dtype: raw
  default: '''auto'''
- id: delay
  label: Delay
  dtype: raw
  default: '''auto'''
- id: lookahead
  label: Look-ahead L
  dtype: raw
  default: '''auto'''
- id: nyquist_period
  label: Nyquist period (s)
  dtype: real
  default: 100e-9
  hide: part
- id: sample_rate
  label: Sample rate (Hz)
  dtype: raw
  default: None
  hide: part
- id: power_limit_db
  label: Power limit (dB)
  category: Robustness
  dtype: real
  default: '30.0'
  hide: part
- id: expected_csi_error_db
  label: Expected CSI error (dB)
  category: Robustness
  dtype: raw
  default: None
  hide: part
- id: work_budget
  label: Work budget
  category: Robustness
  dtype: raw
  default: None
  hide: part
- id: tolerance_db
  label: Tolerance (dB)
  category: Robustness
  dtype: real
  default: '0.1'
  hide: part
- id: papr_db
  label: Peak limit (dB)
  category: Robustness
  dtype: raw
  default: None
  hide: part
- id: transmit_snr_db
  label: Fixed power (dB)
  category: Robustness
  dtype: raw
  default: None
  hide: part
- id: frame_symbols
  label: Frame length (symbols)
  category: Over the air
  dtype: raw
  default: '12288'
  hide: part
- id: sounding_taps
  label: Sounding taps
  category: Over the air
  dtype: int
  default: '64'
  hide: part
- id: peak_backoff_db
  label: Peak back-off (dB)
  category: Over the air
  dtype: real
  default: '3.0'
  hide: part
- id: fec
  label: Convolutional code
  category: Over the air
  dtype: bool
  default: 'False'
  hide: part
- id: adaptive
  label: Adaptive
  category: Over the air
  dtype: bool
  default: 'False'
  hide: part
- id: frame_version
  label: Frame version
  category: Over the air
  dtype: raw
  default: '''auto'''
  options: ['''auto''', '1', '2', '3']
  option_labels: [auto, '1', '2', '3']
  hide: part

value: ${ ftnslp.Link(users=users, antennas=antennas, subcarriers=subcarriers, alpha=alpha, beta=beta,
  rolloff=rolloff, constellation=constellation, target_sinr_db=target_sinr_db, noise_variance=noise_variance,
  padding=padding, tolerance_db=tolerance_db,
  guard=guard, delay=delay, lookahead=lookahead, nyquist_period=nyquist_period, sample_rate=sample_rate,
  power_limit_db=power_limit_db, expected_csi_error_db=expected_csi_error_db, work_budget=work_budget,
  frame_symbols=frame_symbols, sounding_taps=sounding_taps, peak_backoff_db=peak_backoff_db, fec=fec,
  adaptive=adaptive, frame_version=frame_version)
  }

asserts:
- ${ 1 <= users <= antennas }
- ${ subcarriers >= 1 }
- ${ 0 < alpha <= 1 }
- ${ 0 < beta <= 1 }
- ${ 0 < rolloff <= 1 }
- ${ nyquist_period > 0 }
- ${ guard in ('auto', 'half', 'quarter') or guard >= 0 }
- ${ delay == 'auto' or delay >= 0 }
- ${ lookahead == 'auto' or lookahead >= 0 }

templates:
  imports: from gnuradio import ftnslp
  # The names are quoted, or Companion would take them for any variables of the same names.
  var_make: |-
    self.${id} = ${id} = ftnslp.Link(**{
        'users': ${users},
        'antennas': ${antennas},
        'subcarriers': ${subcarriers},
        'alpha': ${alpha},
        'beta': ${beta},
        'rolloff': ${rolloff},
        'constellation': ${constellation},
        'target_sinr_db': ${target_sinr_db},
        'noise_variance': ${noise_variance},
        'padding': ${padding},
        'guard': ${guard},
        'delay': ${delay},
        'lookahead': ${lookahead},
        'nyquist_period': ${nyquist_period},
        'sample_rate': ${sample_rate},
        'power_limit_db': ${power_limit_db},
        'expected_csi_error_db': ${expected_csi_error_db},
        'work_budget': ${work_budget},
        'tolerance_db': ${tolerance_db},
        'papr_db': ${papr_db},
        'transmit_snr_db': ${transmit_snr_db},
        'frame_symbols': ${frame_symbols},
        'sounding_taps': ${sounding_taps},
        'peak_backoff_db': ${peak_backoff_db},
        'fec': ${fec},
        'adaptive': ${adaptive},
        'frame_version': ${frame_version}})
  callbacks:
  - |-
    self.set_${id}(ftnslp.blocks.relink(self.get_${id}(), {
        'users': ${users},
        'antennas': ${antennas},
        'subcarriers': ${subcarriers},
        'alpha': ${alpha},
        'beta': ${beta},
        'rolloff': ${rolloff},
        'constellation': ${constellation},
        'target_sinr_db': ${target_sinr_db},
        'noise_variance': ${noise_variance},
        'padding': ${padding},
        'guard': ${guard},
        'delay': ${delay},
        'lookahead': ${lookahead},
        'nyquist_period': ${nyquist_period},
        'sample_rate': ${sample_rate},
        'power_limit_db': ${power_limit_db},
        'expected_csi_error_db': ${expected_csi_error_db},
        'work_budget': ${work_budget},
        'tolerance_db': ${tolerance_db},
        'papr_db': ${papr_db},
        'transmit_snr_db': ${transmit_snr_db},
        'frame_symbols': ${frame_symbols},
        'sounding_taps': ${sounding_taps},
        'peak_backoff_db': ${peak_backoff_db},
        'fec': ${fec},
        'adaptive': ${adaptive},
        'frame_version': ${frame_version}}))

documentation: |
  The settings that every FTN SLP block shares. Put this block's id in their Link field, and their
  ports follow K and N.

  Alpha is the symbol period over the Nyquist period, and Beta packs the subcarriers.
  Constellation also takes a list of points or a Constellation Object's id. Target SINR and Noise
  variance take one value, or a list of one per user.

  Padding: zeros suit short blocks, with or without look-ahead. A cyclic prefix suits long ones, so
  give it about 1024 subcarriers. It is tens of times faster, takes no look-ahead, and stops once it
  has proved that a block is within Tolerance of the least energy.

  Guard takes a number, 'auto', 'half' or 'quarter'; Delay and Look-ahead take a number or 'auto'.
  Look-ahead 0 is the paper's scheme. Sample rate None means two samples per symbol; the rate in use
  is link.waveform_rate.

  Over the air, choose cyclic padding and the frame length 'auto', which sizes frames in time.
  Adaptive then lets the transmitter choose each user's constellation, code and power.

  Peak limit, for cyclic padding, keeps each antenna's amplitude to about that many dB over the RMS.
  With None, only the Packet Transmitter limits it, when it has the time; 'off' forbids that too.
  Fixed power is in dB over the noise in the band, so that precoders can be compared: the margin
  then varies.

  Target SINR, Noise variance, Power limit, Expected CSI error, Peak limit and Fixed power may
  change while the flowgraph runs. A change of any other is logged, and needs a restart.

file_format: 1
