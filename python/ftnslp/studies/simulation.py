"""One draw of one point: the blocks' own precoders, through taps, at the symbol rate."""

import dataclasses
import warnings
from typing import Any

import numpy as np

from ..channels.fading import Fading, estimated
from ..channels.paths import Paths
from ..channels.profiles import CHANNEL_NAMES, complex_normal, random_channel
from ..files.csi_file import Csi
from ..model import pulse
from ..model.checks import MAX_TAPS, LinkWarning, choice, real, switch, whole
from ..model.link import Link, alphabet
from ..model.merit import mean_power
from ..precoding.catalogue import DEFAULT_PRECODER, PRECODERS, scheme_for
from ..precoding.feed import Feed
from ..waveform.guards import Guards
from ..waveform.propagation import convolve, windows

FADING_STEP = 64  # symbol periods


@dataclasses.dataclass(frozen=True, kw_only=True)
class Scenario:
    """All that a point sets besides its link."""

    precoder: str = DEFAULT_PRECODER
    channel: str = "exponential"
    paths: int = 12
    decay: float = 3.0
    delay_spread: float = 100e-9
    precursors: int | None = None
    csi: str | None = None  # a file, whose snapshots take the place of random draws
    csi_error_db: float | None = None
    doppler_hz: float = 0.0
    csi_interval: int = 0
    noise: bool = True

    def __post_init__(self) -> None:
        checked = {
            "precoder": choice("precoder", self.precoder, PRECODERS),
            "channel": choice("channel", self.channel, CHANNEL_NAMES),
            "paths": whole("paths", self.paths, 1, MAX_TAPS),
            "decay": real("decay", self.decay, 1e-3, 1e9),
            "delay_spread": real("delay_spread", self.delay_spread, 0, 10),
            "doppler_hz": real("doppler_hz", self.doppler_hz, 0, 1e9),
            "csi_interval": whole("csi_interval", self.csi_interval, 0, 1 << 30),
            "noise": switch("noise", self.noise),
        }
        if self.precursors is not None:
            checked["precursors"] = whole("precursors", self.precursors, 0, 256)
        if self.csi_error_db is not None:
            checked["csi_error_db"] = real("csi_error_db", self.csi_error_db, -120, 0)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def draw_paths(self, link: Link, stored: Csi | None, seed: int, draw: int) -> Paths:
        """The channel of one draw. It does not depend on the scheme."""
        if stored:
            return stored.paths(link, draw % len(stored.values))
        shape: dict[str, Any] = {k: vars(self)[k] for k in ("paths", "decay", "delay_spread")}
        return random_channel(link, self.channel, [seed, draw], **shape)


def simulate(
    link: Link, scenario: Scenario, paths: Paths, blocks: int, seed: list[int]
) -> dict[str, float]:
    """Errors, power and timing of a run. Schemes with one `seed` share symbols and noise."""
    symbol_rng, noise_rng, error_rng = (np.random.default_rng([*seed, part]) for part in (1, 2, 3))
    draws = symbol_rng.random((blocks, link.users, link.subcarriers))  # alike for any constellation
    labels = (draws * len(link.points)).astype(np.int32)
    fading = Fading(link, paths, scenario.doppler_hz, seed, scenario.precursors)
    size, interval = link.subcarriers, scenario.csi_interval or blocks

    def csi(block: int, guard: int) -> np.ndarray:
        taps = fading.taps(block * (size + guard) * link.symbol_period)
        return estimated(taps, scenario.csi_error_db, error_rng)

    kind = scheme_for(link, scenario.precoder)
    feed, guards = Feed.to(kind(link, csi(0, 0))), Guards(link.padding, link.antennas)
    guard, delay = feed.scheme.timing
    feed.add_labels(labels)
    pieces, softened = [], 0
    for first in range(0, blocks, interval):
        if first:
            feed.switch(kind(link.replace(guard=guard, delay=delay), csi(first, guard)))
        samples, stats = feed.take(min(interval, blocks - first))
        pieces.append(guards.fill(samples, guard, feed.scheme.edge))
        softened += int(stats.softened.sum()) if stats else 0
    sent, period = np.concatenate([*pieces, guards.end()], axis=1), size + guard

    heard = _propagate(fading, sent, period)
    if scenario.noise:
        heard += matched_noise(link, noise_rng, heard.shape[1])
    kept = windows(heard, blocks, period, *kind.window(feed.scheme.format, size))
    received = kind.symbols(kept, feed.scheme.format)
    wrong = alphabet(link).decide(received) != labels
    return {
        "errors": int(wrong.sum()),
        "symbols": wrong.size,
        "power": mean_power(link, sent),
        "guard": guard,
        "delay": delay,
        "lookahead": kind.lookahead(link),
        "order": len(fading.times) - 1,
        "softened": softened / blocks,
    }


def matched_noise(link: Link, rng: np.random.Generator, count: int) -> np.ndarray:
    """Noise (K, count) as it leaves the matched filter, which colours it under FTN."""
    size = max(count, 256)
    lags = np.fft.fftfreq(size, 1 / size)
    density = np.fft.fft(pulse.raised_cosine(lags * pulse.spacing(link), link.rolloff)).real
    white = np.fft.fft(complex_normal(rng, (size, link.users)), axis=0)
    noise = np.fft.ifft(white * np.sqrt(np.maximum(density, 0))[:, None], axis=0)
    return (noise[:count] * np.sqrt(link.noise_variance)).T


def run_draw(
    link: Link, scenario: Scenario, stored: Csi | None, blocks: int, seed: int, draw: int
) -> dict[str, float]:
    """`simulate` on the channel of `draw`. This is the task that workers get."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinkWarning)  # the study has given them already
        paths = scenario.draw_paths(link, stored, seed, draw)
        return simulate(link, scenario, paths, blocks, [seed, draw])


def _propagate(fading: Fading, streams: np.ndarray, period: int) -> np.ndarray:
    """Streams (N, T) through the taps. Under Doppler they step once a block, or in a long one."""
    if not fading.doppler_hz:
        return convolve(fading.taps(), streams)
    if fading.link.padding == "cyclic":
        period = min(period, FADING_STEP)
    heard = np.zeros((fading.link.users, streams.shape[1] + len(fading.times) - 1), complex)
    for start in range(0, streams.shape[1], period):
        taps = fading.taps((start + period / 2) * fading.link.symbol_period)
        piece = convolve(taps, streams[:, start : start + period])
        heard[:, start : start + piece.shape[1]] += piece
    return heard
