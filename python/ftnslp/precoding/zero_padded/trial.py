"""Trying a guard and a delay on a run of random blocks, without noise."""

import dataclasses

import numpy as np

from ...kernel import zero_padded as native
from ...model.arrays import Complexes, Integers, Reals
from ...model.link import Link, alphabet, lookahead_samples
from ...waveform.guards import Guards
from ...waveform.propagation import convolve, windows
from ..feed import Feed
from ..labels import in_time_order
from ..scheme import Scheme
from ..stats import Stats
from ..timing import Timing
from .design import Design
from .stream import BlockStream

# Noise is judged where an exact point would be this many standard deviations from its decision
# boundary: QPSK at 12 dB. So the choice of timing does not depend on the target SINR.
PROBE_DEVIATIONS = 3.98
FIRST_BLOCKS = 6  # enough to see a hopeless timing
HOPELESS_ERRORS = 0.01


@dataclasses.dataclass(frozen=True, eq=False)
class Trial:
    """The outcome of a run."""

    timing: Timing
    energy_db: float  # per symbol, over q²
    samples_db: float  # likewise their mean square, which counts what is in the pulse's null too
    growth: float  # the peak energy of the run's last third over that of its first
    softened: bool
    errors: np.ndarray  # (K,) the symbol error rate without noise
    noisy_errors: np.ndarray  # (K,) the rate expected at the probe's noise
    clearance: Reals  # (K,) the least of any symbol: 1 on target, under 0 in error
    labels: Integers  # (B, K, M)
    sent: np.ndarray  # (B, N, M)
    streams: Complexes  # (N, B·P)
    received: Complexes  # (B, K, M), over q


def run_trial(
    link: Link,
    taps: Complexes,
    timing: Timing,
    blocks: int,
    watched: np.ndarray | None = None,
) -> Trial:
    """Precode `blocks` random blocks. Give up early if the `watched` users fare hopelessly."""
    labels = _random_labels(link, blocks)
    stream = BlockStream(Design(link, taps, timing, brief=blocks <= FIRST_BLOCKS))
    first = FIRST_BLOCKS if watched is not None and not lookahead_samples(link) else 0
    parts = [stream.send(in_time_order(labels[:first]), first)]
    if first:
        trial = _judge(link, taps, timing, labels[:first], parts)
        if trial.errors[watched].mean() > HOPELESS_ERRORS:
            return trial
    parts.append(stream.send(in_time_order(labels[first:]), blocks - first))
    return _judge(link, taps, timing, labels, parts)


def try_scheme(scheme: Scheme, blocks: int) -> Trial:
    """The same, for a symbol-level precoder that has been made already."""
    labels, feed = _random_labels(scheme.link, blocks), Feed.to(scheme)
    feed.add_labels(labels)
    samples, stats = feed.take(blocks)
    return _judge(scheme.link, scheme.taps, scheme.timing, labels, [(samples, stats)], scheme.edge)


def backward_errors(link: Link, taps: Complexes, isolated: Trial, guard: int) -> np.ndarray:
    """Each user's error rate, roughly, were the blocks of `isolated` only `guard` apart."""
    block = np.arange(link.subcarriers)
    offset = isolated.timing.delay - isolated.timing.guard
    hit = block[max(0, link.subcarriers - (offset - guard)) :]
    backward = native.channel_matrix(taps, hit + offset, block + link.subcarriers + guard)
    following = isolated.sent.transpose(0, 2, 1).reshape(len(isolated.sent), -1)
    leak = (following @ backward.T).reshape(len(following), 1, len(hit), link.users)
    received = isolated.received[..., hit] + (leak / link.amplitudes).swapaxes(2, 3)
    wrong = alphabet(link).decide(received) != isolated.labels[..., hit]
    return wrong.sum(axis=3).mean(axis=(0, 1)) / link.subcarriers


def _random_labels(link: Link, blocks: int) -> Integers:
    shape = (blocks, link.users, link.subcarriers)
    return np.random.default_rng(0).integers(len(link.points), size=shape, dtype=np.int32)


def _judge(
    link: Link,
    taps: Complexes,
    timing: Timing,
    labels: Integers,
    parts: list[tuple[np.ndarray, Stats]],
    edge: int = 0,
) -> Trial:
    from scipy.special import ndtr

    sent = np.concatenate([samples for samples, _ in parts])
    stats = Stats.join([stats for _, stats in parts], link.users)
    streams, size = (
        Guards(link.padding, link.antennas).fill(sent, timing.guard, edge),
        link.subcarriers,
    )
    received = windows(convolve(taps, streams), len(sent), size + timing.guard, timing.delay, size)
    received /= link.amplitudes[:, None]
    clearance = alphabet(link).clearance(received, labels)
    energy = stats.energy / np.sum(link.amplitudes**2) / link.subcarriers
    squares = np.sum(np.abs(sent) ** 2) / np.sum(link.amplitudes**2) / (len(sent) * size)
    # Peaks, since with cross terms a third's sum may come close to zero.
    thirds = [max(part.max(), 1e-300) for part in np.array_split(energy, 3)]
    return Trial(
        timing=timing,
        energy_db=float(10 * np.log10(max(energy.mean(), 1e-300))),
        samples_db=float(10 * np.log10(max(squares, 1e-300))),
        growth=float(thirds[2] / thirds[0]),
        softened=bool(stats.softened.any()),
        errors=(clearance <= 0).mean(axis=(0, 2)),
        noisy_errors=ndtr(-PROBE_DEVIATIONS * clearance).mean(axis=(0, 2)),
        clearance=clearance.min(axis=(0, 2)),
        labels=labels,
        sent=sent,
        streams=streams,
        received=received,
    )
