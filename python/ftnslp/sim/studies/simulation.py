"""One draw of one point: the blocks' own precoders, through taps, at the symbol rate."""

import collections
import math
from typing import Any, NamedTuple

import numpy as np

from ...channels.amplifier import Amplifier, backed_off
from ...channels.fading import Fading, estimated
from ...channels.paths import Paths
from ...channels.profiles import complex_normal
from ...channels.simulator import WaveformChannel
from ...model import pulse
from ...model.arrays import Complexes, Integers
from ...model.link import SNR_RANGE_DB, Link, padding_of
from ...model.merit import IMPEDANCE, mean_power
from ...precoding.cyclic.peak_limit import expected_papr_db
from ...precoding.feed import Feed
from ...precoding.plugins.receiving import PairedReceive
from ...precoding.power import fixed_energy, prepared
from ...precoding.registry import scheme_for
from ...precoding.scheme import Decisions, Scheme, Setup
from ...waveform.block_map import BlockFormat
from ...waveform.clipping import clipped_and_filtered
from ...waveform.guards import Guards
from ...waveform.peaks import finely_shaped, peak_statistics
from ...waveform.propagation import convolve, windows
from ...waveform.resampler import matched_filter, shaper
from ...waveform.spectrum import leakage_ratio_db
from .counting import counts, random_labels, signature
from .scenario import Scenario

LEAKAGE_SAMPLES = 1 << 14  # of each antenna: good to about 0.2 dB


class _Sent(NamedTuple):
    streams: Complexes
    scheme: Scheme  # the last
    formats: list[tuple[int, BlockFormat]]  # each with its count of blocks
    softened: int
    decisions: Decisions


def simulate(
    link: Link, scenario: Scenario, paths: Paths, blocks: int, seed: list[int]
) -> dict[str, Any]:
    """Errors, power, peaks and timing of a run. Schemes with one `seed` share symbols and noise."""
    symbol_rng, noise_rng, error_rng, code_rng = (
        np.random.default_rng([*seed, part]) for part in (1, 2, 3, 4)
    )
    labels = random_labels(link, blocks, symbol_rng)
    fading = Fading(link, paths, scenario.doppler_hz, seed, scenario.precursors)
    sent = _precoded(link, scenario, fading, labels, error_rng)
    streams, scheme, formats, softened, decisions = sent
    size, period = link.subcarriers, link.subcarriers + scheme.guard
    if scenario.clipping_db is not None:
        streams = clipped_and_filtered(link, streams, scenario.clipping_db)

    power, (fine, fine_rate) = mean_power(link, streams), finely_shaped(link, streams)
    papr_db, exceeding = peak_statistics(fine)
    rms = math.sqrt(power * IMPEDANCE / link.antennas)
    amplifier = backed_off(rms, scenario.amplifier_backoff_db, scenario.amplifier_smoothness)
    heard = _propagate(fading, streams, period)
    if amplifier.saturation:
        heard += _distortion(fading, amplifier, streams)[:, : heard.shape[1]]
    # As a frame is, the draw is scaled to a fixed power, and its receivers undo that.
    gain = _gain_to_fixed_power(link, power, papr_db if scenario.fixed_power == "peak" else 0)
    if scenario.noise:
        heard += matched_noise(link, noise_rng, heard.shape[1]) / gain
    kept = windows(heard, blocks, period, *scheme.window(scheme.format, size))
    parts = np.split(kept, np.cumsum([count for count, _ in formats])[:-1])
    received = np.concatenate(
        [scheme.symbols(part, each) for part, (_, each) in zip(parts, formats, strict=True)]
    )
    if decisions:
        decided = PairedReceive(link, decisions)(received.swapaxes(0, 1).reshape(link.users, -1))
        received = decided.reshape(link.users, blocks, size).swapaxes(0, 1)
    result = {
        **counts(link, scenario, labels, received, scheme.reliability, code_rng),
        "power": power * gain**2,
        "guard": scheme.guard,
        "delay": scheme.delay,
        "lookahead": scheme.lookahead(link),
        "order": len(fading.times) - 1,
        "softened": softened / blocks,
        "measured_papr_db": papr_db,
        "aclr_db": leakage_ratio_db(
            amplifier(fine[:, :LEAKAGE_SAMPLES]), fine_rate, link.bandwidth
        ),
    }
    kept_figures = {key: value for key, value in result.items() if not math.isnan(value)}
    shares = [float(f"{share:.3g}") for share in exceeding]
    return kept_figures | {"exceeding": shares} | signature(scenario, received)


def _precoded(
    link: Link, scenario: Scenario, fading: Fading, labels: Integers, rng: np.random.Generator
) -> _Sent:
    kind, blocks = scheme_for(link, scenario.precoder_with_options), len(labels)
    if scenario.fixed_power == "peak":  # those that regularise must know about what mean is left
        assert link.transmit_snr_db is not None
        papr_db = expected_papr_db(link.papr_db if kind.limits_peaks else None)
        papr_db = min(papr_db, expected_papr_db(scenario.clipping_db))
        link = link.replace(transmit_snr_db=max(link.transmit_snr_db - papr_db, SNR_RANGE_DB[0]))
    interval = scenario.csi_interval or blocks
    decisions: Decisions = collections.deque()
    setup = Setup(rough_power=interval >= blocks, decisions=decisions)

    def scheme_at(block: int, guard: int) -> Scheme:
        taps = fading.taps(block * (link.subcarriers + guard) * link.symbol_period)
        return prepared(kind, link, estimated(taps, scenario.csi_error_db, rng), setup)

    feed, guards = Feed.to(scheme_at(0, 0)), Guards(link.padding, link.antennas)
    guard, delay = feed.scheme.timing
    link = link.replace(guard=guard, delay=delay)
    feed.add_labels(labels)
    pieces, formats, softened = [], [], 0
    for first in range(0, blocks, interval):
        if first:
            feed.switch(scheme_at(first, guard))
        samples, stats = feed.take(count := min(interval, blocks - first))
        if feed.scheme.timing != (guard, delay):
            raise ValueError(
                f"the precoder {kind.__name__} changed its guard or delay within one draw of the "
                "study: both must stay the same when the CSI is updated"
            )
        pieces.append(guards.fill(samples, guard, feed.scheme.edge))
        formats.append((count, feed.scheme.format))
        softened += int(stats.softened.sum())
    streams = np.concatenate([*pieces, guards.end()], axis=1)
    return _Sent(streams, feed.scheme, formats, softened, decisions)


def _gain_to_fixed_power(link: Link, power: float, papr_db: float) -> float:
    if link.transmit_snr_db is None or not power:
        return 1.0
    wanted = fixed_energy(link) / (link.exact_alpha * IMPEDANCE)
    return math.sqrt(wanted / power) * 10 ** (-papr_db / 20)


def _distortion(fading: Fading, amplifier: Amplifier, streams: Complexes) -> Complexes:
    """What the amplifiers add, as the users' matched filters pass it. No taps describe that."""
    link = fading.link
    signals = _whole(shaper(link, link.antennas), np.pad(streams, ((0, 0), (0, len(fading.times)))))
    signals = _whole(WaveformChannel(fading, np.zeros(1)), amplifier(signals) - signals)
    return _whole(matched_filter(link, link.users), signals)


def _whole(stage: Any, signals: Complexes) -> Complexes:
    return np.concatenate([stage.push(signals), stage.flush()], axis=1)


def matched_noise(link: Link, rng: np.random.Generator, count: int) -> Complexes:
    """Noise (K, count) as it leaves the matched filter, which colours it under FTN."""
    size = max(count, 256)
    lags = np.fft.fftfreq(size, 1 / size)
    density = np.fft.fft(pulse.raised_cosine(lags * pulse.spacing(link), link.rolloff)).real
    white = np.fft.fft(complex_normal(rng, (size, link.users)), axis=0)
    noise = np.fft.ifft(white * np.sqrt(np.maximum(density, 0))[:, None], axis=0)
    return (noise[:count] * np.sqrt(link.noise_variance)).T


def _propagate(fading: Fading, streams: Complexes, period: int) -> Complexes:
    """Streams (N, T) through the taps. Under Doppler they step once per block, or in a long one."""
    if not fading.doppler_hz:
        return convolve(fading.taps(), streams)
    period = min(period, padding_of(fading.link).max_static_symbols)
    heard = np.zeros((fading.link.users, streams.shape[1] + len(fading.times) - 1), complex)
    for start in range(0, streams.shape[1], period):
        taps = fading.taps((start + period / 2) * fading.link.symbol_period)
        piece = convolve(taps, streams[:, start : start + period])
        heard[:, start : start + piece.shape[1]] += piece
    return heard
