"""Building the waveform of a frame."""

import dataclasses
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ..channels.paths import heard_users
from ..kernel import phy as native
from ..model.arrays import Complexes, Flags, Integers, Reals
from ..precoding.csi_schedule import Estimate
from ..precoding.cyclic.peak_limit import FREE_PAPR_DB, peak_limit
from ..precoding.feed import Feed
from ..precoding.labels import absent, first_labels, pinned
from ..precoding.scheme import Scheme, Setup
from ..precoding.stats import Stats
from ..waveform.guards import Guards
from ..waveform.resampler import pulse_delay, shaping_filter
from .coding import Code
from .frames.format import (
    FRAME_NUMBERS,
    HEADER_SYMBOLS,
    LEAD_IN,
    MAX_GUARD,
    MIN_PILOTS,
    TAIL,
    FrameFormat,
    Slots,
    TrainingFormat,
    pilot_labels,
    whitening,
)
from .frames.signal_field import SignalField, signal_samples

SHAPING_PHASES = 1024
# Known samples have a constant modulus, so they can be this much stronger than the precoded
# ones and still stay under their peaks. That sharpens the channel estimate for nothing.
KNOWN_OVER_RMS = 1.9
SIGNAL_OVER_KNOWN = 0.45  # it has the peaks of OFDM, which must not set the frame's
PROBE_SYMBOLS = 192
# Left alone, a few symbols go ten times further out than their point, where a degree or two of
# phase noise turns them across a decision boundary.
RESTRAINT = 0.3
MIN_RIDGE = 0.05  # the pulse's null is not worth the peaks that it would take to cross it


@dataclasses.dataclass(frozen=True, eq=False)
class Plan:
    """How a frame is precoded."""

    schemes: list[Scheme]  # which share its blocks, in order; all have the same timing
    served: Flags  # (K,) false for a user whose row of the CSI is zero
    measured: int | None = None  # the oldest frame whose sounding is in the CSI, if that is known
    known_level: float = 0  # 0 where the blocks do not meet the known samples, and set it later

    @property
    def scheme(self) -> Scheme:
        """The first."""
        return self.schemes[0]

    @property
    def limited(self) -> bool:
        """Whether its peaks are."""
        return self.scheme.limits_peaks and peak_limit(self.scheme.link) is not None


class Built(NamedTuple):
    """A frame's N waveforms."""

    waveforms: Complexes
    known_amplitude: float  # of the sounding, as it is sent
    stats: Stats | None = None
    own_stats: dict[str, Reals] = {}  # noqa: RUF012 (it is never changed)


class FrameBuilder:
    """Turns each user's bytes into the N waveforms of a frame. Threads may share `build`."""

    def __init__(self, frame: FrameFormat, kind: type[Scheme], run: int = 0) -> None:
        self.frame, self._kind, self._run, self._code = frame, kind, run, Code()
        self._filter = shaping_filter(frame.link, SHAPING_PHASES)
        dtype = np.complex64 if frame.version > 1 else np.complex128
        ridge = MIN_RIDGE if peak_limit(frame.link) else 0.0
        self.setup = Setup(restraint=RESTRAINT, framed=True, min_ridge=ridge, dtype=dtype)

    def plan(self, csi: Estimate) -> Plan | None:
        """Prepare for `csi`. None if it serves nobody."""
        served = heard_users(csi.taps)
        if not served.any():
            return None
        link = csi.applied_to(self.frame.link)
        scheme = self._kind(link, csi.taps, self.setup)
        self.setup = dataclasses.replace(self.setup, current=scheme.timing)
        if scheme.guard > MAX_GUARD:
            raise ValueError(f"this channel needs a guard of {scheme.guard}, over {MAX_GUARD}")
        level = self._probed_level(scheme) if self.frame.version == 1 else 0.0
        return Plan([scheme], served, csi.frame, level)

    def training(
        self, number: int, form: TrainingFormat, slots: Slots | None, adaptive: bool = False
    ) -> Complexes:
        """What comes before the `slots` of frame `number`, which has none if it only sounds."""
        if self.frame.version == 1:
            return form.known_samples
        layout = (slots.size, slots.guard, slots.blocks) if slots else ()
        halvings = self.frame.trainings.index(form)
        signal_field = SignalField(self._run, number % FRAME_NUMBERS, halvings, adaptive, *layout)
        samples = SIGNAL_OVER_KNOWN * signal_samples(signal_field, form, self._code)
        return np.concatenate([form.known_samples, samples], axis=1)

    def sounding_only(self, training: Complexes, length: int) -> Built:
        """A frame that is silent after its `training`."""
        return Built(*self._shaped([training], length))

    def build(
        self, plan: Plan, training: Complexes, slots: Slots, length: int, contents: list[bytes]
    ) -> Built:
        """A frame that carries each user's `contents`."""
        link, labels = plan.scheme.link, self._labels(plan.scheme, slots, contents)
        guards, parts, reports = Guards(link.padding, link.antennas), [], []
        cuts = [slots.blocks * part // len(plan.schemes) for part in range(len(plan.schemes) + 1)]
        for scheme, (first, end) in zip(plan.schemes, itertools.pairwise(cuts), strict=True):
            some = labels[:, first * slots.size : end * slots.size]
            running = scheme.restarted(training * plan.known_level)
            blocks, stats = _precoded(running, some)
            parts.append(guards.fill(blocks, slots.guard, scheme.edge))
            reports.append(stats)
        stats = Stats.join(reports, link.users)
        level = plan.known_level or _known_level(stats, labels.shape[1] * link.antennas)
        waveforms, gain = self._shaped([training * level, *parts, guards.end()], length)
        return Built(waveforms, gain * level, stats, running.own_stats)

    def _probed_level(self, scheme: Scheme) -> float:
        link, slots = scheme.link, self.frame.slots(scheme.guard)
        if slots.guard > link.sounding_taps or slots.pilots < MIN_PILOTS:
            raise ValueError(
                f"this channel needs a guard of {slots.guard}: raise sounding_taps or frame_symbols"
            )
        symbols = -(-PROBE_SYMBOLS // link.subcarriers) * link.subcarriers
        labels = np.full((symbols, link.users), absent(link), np.int32)
        used = labels[LEAD_IN:-TAIL]
        used[:] = np.random.default_rng(0).integers(len(link.points), size=used.shape)
        from_rest = scheme.restarted(np.empty((link.antennas, 0), complex))
        stats = _precoded(from_rest, np.ascontiguousarray(labels.T))[1]
        return _known_level(stats, len(used) * link.antennas)

    def _labels(self, scheme: Scheme, slots: Slots, contents: list[bytes]) -> Integers:
        link = scheme.link
        labels = np.empty((link.users, slots.blocks * slots.size), np.int32)
        firsts = first_labels(link, scheme.constellations)
        head = HEADER_SYMBOLS if scheme.setup.constellations else 0
        for user, content in enumerate(contents):
            bits = round(scheme.constellations[user].bits)
            data = whitening(user, slots.data * bits // 8).copy()
            data[: len(content)] ^= np.frombuffer(content, np.uint8)
            pilots = pinned(link, pilot_labels(link, user, slots.pilots))
            slots.fill(data, head, 2, bits, firsts[user], pilots, absent(link), labels[user])
        return labels

    def _shaped(self, parts: list[Any], length: int) -> tuple[Complexes, float]:
        frame, samples = self.frame, np.concatenate(parts, axis=1, dtype=np.complex64)
        start, count = -pulse_delay(frame.link), frame.samples_of(length)
        waveforms = self._filter.along(samples, start, 1 / frame.ratio, count)
        return waveforms, native.scale_to_peak(waveforms, frame.peak)


def _precoded(scheme: Scheme, labels: Integers) -> tuple[np.ndarray, Stats]:
    feed = Feed.to(scheme)
    feed.add_labels(labels.reshape(len(labels), -1, scheme.link.subcarriers).swapaxes(0, 1))
    return feed.take(feed.waiting)


def frame_papr_db(stats: Stats) -> float:
    """The highest of its blocks' peaks over the RMS of all, where a limit was applied to each."""
    if np.isnan(stats.papr_db).any() or not stats.energy.any():
        return FREE_PAPR_DB
    return 10 * math.log10(np.max(stats.energy * 10 ** (stats.papr_db / 10)) / stats.energy.mean())


def _known_level(stats: Stats, samples: int) -> float:
    """Where a limit has lowered the peaks, the known samples follow."""
    share = KNOWN_OVER_RMS * 10 ** (min(frame_papr_db(stats) - FREE_PAPR_DB, 0) / 20)
    return share * float(np.sqrt(max(stats.energy.sum(), 0) / samples)) or 1.0
