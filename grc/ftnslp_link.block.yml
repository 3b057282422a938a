id: variable_ftnslp_link
label: FTN SLP Link
category: '[FTN SLP]'
flags: [show_id, python]

# A field reaches the Link only while it is shown. So `hide`, `value`, `var_make` and the callback
# have the same conditions, and tests/examples/test_link_block.py checks that they agree.
parameters:
- id: preset
  label: Preset
  dtype: enum
  default: custom
  options: [custom, paper, packet]
  option_labels: [Custom, Paper, Packet]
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
  hide: ${ 'none' if preset != 'packet' else 'all' }
- id: alpha
  label: Time packing α
  dtype: real
  default: '0.8'
- id: beta
  label: Frequency packing β
  dtype: real
  default: '1.0'
- id: rolloff
  label: Roll-off ρ
  dtype: real
  default: '0.25'
  hide: part
- id: packet_mcs
  label: MCS
  dtype: enum
  default: adaptive
  options: [adaptive, fixed]
  option_labels: [Adaptive, Fixed]
  hide: ${ 'none' if preset == 'packet' else 'all' }
- id: constellation
  label: Constellation
  dtype: raw
  default: '''qpsk'''
  options: ['''bpsk''', '''qpsk''', '''8psk''', '''16qam''', '''64qam''', '''256qam''',
    '''16apsk''', '''16psk''', '''32apsk''']
  option_labels: [BPSK, QPSK, 8PSK, 16-QAM, 64-QAM, 256-QAM, 16-APSK, 16PSK, 32-APSK]
  hide: ${ 'none' if preset != 'packet' or packet_mcs == 'fixed' else 'all' }
- id: target_sinr_db
  label: Target SINR (dB)
  dtype: raw
  default: '12.0'
  hide: ${ 'none' if preset != 'packet' or packet_mcs == 'fixed' else 'all' }
- id: noise_variance
  label: Noise variance
  dtype: raw
  default: '1.0'
  hide: ${ 'part' if preset != 'packet' or packet_mcs == 'fixed' else 'all' }
- id: padding
  label: Padding
  dtype: enum
  default: '''zero'''
  options: ['''zero''', '''cyclic''']
  option_labels: [Zeros (short blocks), Cyclic prefix (long blocks)]
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: guard
  label: Guard R
  dtype: raw
  default: '''auto'''
  hide: ${ 'none' if preset != 'packet' else 'all' }
- id: delay
  label: Delay δ
  dtype: raw
  default: '''auto'''
  hide: ${ 'none' if preset != 'packet' else 'all' }
- id: lookahead
  label: Look-ahead L
  dtype: raw
  default: '''auto'''
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: nyquist_period
  label: Nyquist period (s)
  dtype: real
  default: 100e-9
  hide: ${ 'part' if preset != 'packet' else 'all' }
- id: packet_nyquist_period  # a field of its own, because the preset has another default
  label: Nyquist period (s)
  dtype: real
  default: 1.25e-6
  hide: ${ 'none' if preset == 'packet' else 'all' }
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
  hide: ${ 'part' if preset != 'packet' else 'all' }
- id: tolerance_db
  label: Solver tolerance (dB)
  category: Robustness
  dtype: real
  default: '0.1'
  hide: ${ 'part' if preset != 'paper' else 'all' }
- id: papr_db
  label: Peak limit (dB)
  category: Robustness
  dtype: raw
  default: None
  hide: ${ 'part' if preset != 'paper' else 'all' }
- id: transmit_snr_db
  label: Fixed power (dB)
  category: Robustness
  dtype: raw
  default: None
  hide: ${ 'part' if preset != 'packet' else 'all' }
- id: frame_symbols
  label: Frame length (symbols)
  category: Over the air
  dtype: raw
  default: '12288'
  hide: ${ 'part' if preset != 'packet' else 'all' }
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
  hide: ${ 'part' if preset != 'packet' or packet_mcs == 'fixed' else 'all' }
- id: adaptive
  label: Adaptive MCS
  category: Over the air
  dtype: bool
  default: 'False'
  hide: ${ 'part' if preset == 'custom' else 'all' }
- id: frame_version
  label: Frame version
  category: Over the air
  dtype: raw
  default: '''auto'''
  options: ['''auto''', '1', '2', '3']
  option_labels: [auto, '1', '2', '3']
  hide: ${ 'part' if preset == 'custom' else 'all' }

value: |-
  ${ (ftnslp.Link if preset == 'custom' else ftnslp.Link.preset)(
  *([] if preset == 'custom' else [preset]),
  users=users, antennas=antennas, alpha=alpha, beta=beta, rolloff=rolloff, sample_rate=sample_rate,
    power_limit_db=power_limit_db, expected_csi_error_db=expected_csi_error_db,
    sounding_taps=sounding_taps, peak_backoff_db=peak_backoff_db,
  **(dict(constellation=constellation, fec=fec, target_sinr_db=target_sinr_db,
    noise_variance=noise_variance) if preset != 'packet' or packet_mcs == 'fixed' else {}),
  **(dict(subcarriers=subcarriers, guard=guard, delay=delay, nyquist_period=nyquist_period,
    work_budget=work_budget, transmit_snr_db=transmit_snr_db,
    frame_symbols=frame_symbols) if preset != 'packet' else {}),
  **(dict(tolerance_db=tolerance_db, papr_db=papr_db) if preset != 'paper' else {}),
  **(dict(padding=padding, lookahead=lookahead, adaptive=adaptive,
    frame_version=frame_version) if preset == 'custom' else {}),
  **(dict(nyquist_period=packet_nyquist_period) if preset == 'packet' else {})) }

asserts:
- ${ 1 <= users <= antennas }
- ${ 0 < alpha <= 1 }
- ${ 0 < beta <= 1 }
- ${ 0 < rolloff <= 1 }
- ${ preset == 'packet' or subcarriers >= 1 }
- ${ (packet_nyquist_period if preset == 'packet' else nyquist_period) > 0 }
- ${ preset == 'packet' or guard in ('auto', 'half', 'quarter') or guard >= 0 }
- ${ preset == 'packet' or delay == 'auto' or delay >= 0 }
- ${ preset != 'custom' or lookahead == 'auto' or lookahead >= 0 }

templates:
  imports: from gnuradio import ftnslp
  # The names are quoted, or Companion would take them for any variables of the same names.
  var_make: |-
    % if preset == 'custom':
    self.${id} = ${id} = ftnslp.Link(**{
    % else:
    self.${id} = ${id} = ftnslp.Link.preset('${preset}', **{
    % endif
        'users': ${users},
        'antennas': ${antennas},
        'alpha': ${alpha},
        'beta': ${beta},
        'rolloff': ${rolloff},
        'sample_rate': ${sample_rate},
        'power_limit_db': ${power_limit_db},
        'expected_csi_error_db': ${expected_csi_error_db},
        'sounding_taps': ${sounding_taps},
        'peak_backoff_db': ${peak_backoff_db},
    % if preset != 'packet' or packet_mcs == 'fixed':
        'constellation': ${constellation},
        'fec': ${fec},
        'target_sinr_db': ${target_sinr_db},
        'noise_variance': ${noise_variance},
    % endif
    % if preset != 'packet':
        'subcarriers': ${subcarriers},
        'guard': ${guard},
        'delay': ${delay},
        'nyquist_period': ${nyquist_period},
        'work_budget': ${work_budget},
        'transmit_snr_db': ${transmit_snr_db},
        'frame_symbols': ${frame_symbols},
    % else:
        'nyquist_period': ${packet_nyquist_period},
    % endif
    % if preset != 'paper':
        'tolerance_db': ${tolerance_db},
        'papr_db': ${papr_db},
    % endif
    % if preset == 'custom':
        'padding': ${padding},
        'lookahead': ${lookahead},
        'adaptive': ${adaptive},
        'frame_version': ${frame_version},
    % endif
    })
  callbacks:
  - |-
    self.set_${id}(ftnslp.blocks.relink(self.get_${id}(), {
        'users': ${users},
        'antennas': ${antennas},
        'alpha': ${alpha},
        'beta': ${beta},
        'rolloff': ${rolloff},
        'sample_rate': ${sample_rate},
        'power_limit_db': ${power_limit_db},
        'expected_csi_error_db': ${expected_csi_error_db},
        'sounding_taps': ${sounding_taps},
        'peak_backoff_db': ${peak_backoff_db},
    % if preset != 'packet' or packet_mcs == 'fixed':
        'constellation': ${constellation},
        'fec': ${fec},
        'target_sinr_db': ${target_sinr_db},
        'noise_variance': ${noise_variance},
    % endif
    % if preset != 'packet':
        'subcarriers': ${subcarriers},
        'guard': ${guard},
        'delay': ${delay},
        'nyquist_period': ${nyquist_period},
        'work_budget': ${work_budget},
        'transmit_snr_db': ${transmit_snr_db},
        'frame_symbols': ${frame_symbols},
    % else:
        'nyquist_period': ${packet_nyquist_period},
    % endif
    % if preset != 'paper':
        'tolerance_db': ${tolerance_db},
        'papr_db': ${papr_db},
    % endif
    % if preset == 'custom':
        'padding': ${padding},
        'lookahead': ${lookahead},
        'adaptive': ${adaptive},
        'frame_version': ${frame_version},
    % endif
    }))

documentation: >
  Holds the settings that the transmitter and the receivers of one link share. Every flowgraph needs
  this block. Give it the ID "link", which the other blocks expect by default, or enter its ID in
  their Link field. Their numbers of ports then follow its numbers of users and antennas.


  Preset: the kind of link. Paper is the scheme of the paper: short blocks with zero padding and no
  look-ahead. Packet is the packet link that the command "ftnslp transfer" uses: blocks of 1024
  symbols with a cyclic prefix, in frames whose length is chosen automatically. Custom shows every
  setting. A preset hides the fields that it fixes or that do not apply to it, and the value of a
  hidden field has no effect.


  Users K, Antennas N: the numbers of single-antenna users and of transmit antennas. K must not
  exceed N.


  Subcarriers M: the number of symbols per block and user. About 32 suits zero padding, and about
  1024 suits a cyclic prefix.


  Time packing α: the symbol period divided by the Nyquist period, from 0.1 to 1. A value below 1
  gives faster-than-Nyquist (FTN) signalling.


  Frequency packing β: the subcarrier spacing divided by the orthogonal spacing, from 0.1 to 1.


  Roll-off ρ: the roll-off factor of the square-root raised-cosine pulse.


  MCS: how the Packet preset chooses the modulation and coding scheme (MCS). With Adaptive, the
  Packet Transmitter chooses the constellation, code rate and power of each user for every frame.
  With Fixed, the fields Constellation, Target SINR, Noise variance and (on the tab Over the air)
  Convolutional code appear, and apply to every frame.


  Constellation: a name from the menu, a list of complex points, or the ID of a Constellation
  Object.


  Target SINR (dB), Noise variance: the signal-to-interference-plus-noise ratio that the precoder
  aims at, and the variance of the noise after the matched filter. Each takes one value, or a list
  with one value per user. On the packet link, only the ratios between the users matter.


  Padding: what fills the guard interval before each block. Zeros suit short blocks, with or without
  look-ahead. A cyclic prefix suits long blocks, and is precoded tens of times faster.


  Guard R: the length of the guard interval in samples at the symbol rate, or 'auto'. With zero
  padding, 'half' and 'quarter' are also accepted.


  Delay δ: the receiver's delay from the first channel tap, in samples at the symbol rate, or
  'auto'.


  Look-ahead L: the number of samples of the following blocks that the precoder takes into account,
  or 'auto'. The paper's scheme has 0. A cyclic prefix uses no look-ahead.


  Nyquist period (s): the symbol period without time packing. The Packet preset has a field of its
  own for it. The symbol rate is 1 / (α × Nyquist period), so that preset's default of 1.25e-6 gives
  1 Msymbol/s at α = 0.8.


  Sample rate (Hz): the sample rate of the waveforms. None gives two samples per symbol. Other
  blocks can read the rate in use as link.waveform_rate.


  Power limit (dB): the greatest energy of a block, relative to the energy that would meet the
  targets at the mean channel gain. If a block would need more, its symbol constraints are relaxed.


  Expected CSI error (dB): the energy of the error in the channel state information (CSI), relative
  to the energy of the CSI, such as -20. The precoder then filters the CSI and regularises its
  solution. None treats the CSI as exact.


  Work budget: the greatest number of solver steps per block (pivots with zero padding, iterations
  with a cyclic prefix). After that, the best solution so far is sent. None sets no budget.


  Solver tolerance (dB): with a cyclic prefix, the solver stops when it has proved that a block is
  within this distance of the least energy.


  Peak limit (dB): with a cyclic prefix, keeps the amplitude at each antenna to about this level
  above the root-mean-square amplitude. With None, only the Packet Transmitter limits the peaks,
  when it has processor time to spare. With 'off', no block limits them.


  Fixed power (dB): fixes the transmit power, relative to the noise in the occupied band, so that
  precoders can be compared at equal power. The users' noise margin then varies. With None, the
  power follows from the targets.


  Frame length (symbols): the length of a frame in symbol periods. With 'auto', the transmitter
  chooses the duration of each frame.


  Sounding taps: the length of the longest channel that the sounding can measure, in symbol periods.


  Peak back-off (dB): how far the peak of each frame lies below the radio's full scale.


  Convolutional code: codes the packets at rate 1/2 when the MCS is fixed.


  Adaptive MCS: with the Custom preset, lets the Packet Transmitter choose the constellation, code
  rate and power of each user. It needs a cyclic prefix.


  Frame version: the format of the frames. With auto, it is 3 for an adaptive link, 2 for other
  links with a cyclic prefix, and 1 with zero padding.


  Target SINR, Noise variance, Power limit, Expected CSI error, Peak limit and Fixed power can
  change while the flowgraph runs. A change of any other field is logged, and takes effect only
  after a restart.

file_format: 1
