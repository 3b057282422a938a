"""Building the waveform of a frame."""

import dataclasses
from typing import Any

import numpy as np

from ..kernel import vector
from ..precoding.catalogue import scheme_for
from ..precoding.feed import Feed
from ..precoding.labels import absent, pinned
from ..precoding.live import Estimate
from ..precoding.scheme import Scheme, Setup
from ..precoding.stats import Stats
from ..waveform.guards import Guards
from ..waveform.resampler import pulse_delay, shaping_filter
from .beacon import Beacon, BeaconModem
from .format import FRAME_NUMBERS, LEAD_IN, MIN_PILOTS, TAIL, FrameFormat, Slots, whitening

SHAPING_PHASES = 1024
# Known samples have a constant modulus, so they can be this much stronger than the precoded
# ones and still stay under their peaks. That sharpens the channel estimate for nothing.
KNOWN_OVER_RMS = 1.9
BEACON_OVER_KNOWN = 0.45  # it has the peaks of OFDM, which must not set the frame's
PROBE_SYMBOLS = 192
# Left alone, a few symbols go ten times further out than their point, where a degree or two of
# phase noise turns them across a decision boundary.
RESTRAINT = 0.3


@dataclasses.dataclass(frozen=True, eq=False)
class Plan:
    """How frames are precoded under one CSI."""

    scheme: Scheme
    served: np.ndarray  # (K,) false for a user whose row of the CSI is zero
    known_level: float  # 0 where the blocks do not meet the known samples, and can set it later
    measured: int | None  # the oldest frame whose sounding is in the CSI, if that is known


class FrameBuilder:
    """Turns each user's bytes into the N waveforms of a frame. Threads may share `build`."""

    def __init__(self, frame: FrameFormat, run: int = 0) -> None:
        self.frame, self._run = frame, run
        self._known = frame.known_samples()
        self._modem = BeaconModem(frame)
        self._filter = shaping_filter(frame.link, SHAPING_PHASES)
        dtype = np.complex64 if frame.version > 1 else np.complex128
        self._setup = Setup(restraint=RESTRAINT, framed=True, dtype=dtype)

    def plan(self, csi: Estimate) -> Plan | None:
        """Prepare for `csi`. None if it serves nobody."""
        served = np.asarray(csi.taps.any(axis=(1, 2)))
        if not served.any():
            return None
        link = csi.applied_to(self.frame.link)
        scheme = scheme_for(link)(link, csi.taps, self._setup)
        self._setup = dataclasses.replace(self._setup, current=scheme.timing)
        level = self._probed_level(scheme) if self.frame.version == 1 else 0.0
        return Plan(scheme, served, level, csi.frame)

    def beacon(self, number: int, slots: Slots | None) -> np.ndarray:
        """What follows the sounding of frame `number`, which has no `slots` if it only sounds."""
        if self.frame.version == 1:
            return self._known[:, :0]
        layout = (slots.size, slots.guard, slots.blocks) if slots else (1, 0, 0)
        beacon = Beacon(self._run, number % FRAME_NUMBERS, *layout)
        return BEACON_OVER_KNOWN * self._modem.samples(beacon)

    def sounding_only(self, beacon: np.ndarray) -> np.ndarray:
        """A frame that is silent after its sounding and its `beacon`."""
        return self._shaped([self._known, beacon], self.frame.length)[0]

    def build(
        self, plan: Plan, slots: Slots, beacon: np.ndarray, contents: list[bytes]
    ) -> tuple[np.ndarray, Stats, float]:
        """The waveforms, the precoder's statistics, and the gain that set the frame's peak."""
        link, scheme = self.frame.link, plan.scheme
        labels = self._labels(slots, contents)
        blocks, stats = _precoded(scheme, labels, self._known * plan.known_level)
        level = plan.known_level or _known_level(stats, labels.shape[1] * link.antennas)
        guards = Guards(link.padding, link.antennas)
        precoded = guards.fill(blocks, slots.guard, scheme.edge)
        parts = [self._known * level, beacon * level, precoded, guards.end()]
        waveforms, gain = self._shaped(parts, self.frame.length_of(slots))
        return waveforms, stats, gain

    def _probed_level(self, scheme: Scheme) -> float:
        link, slots = scheme.link, self.frame.slots(scheme.guard)
        if slots.guard > self.frame.window or slots.pilots < MIN_PILOTS:
            raise ValueError(
                f"this channel needs a guard of {slots.guard}: raise sounding_taps or frame_symbols"
            )
        symbols = -(-PROBE_SYMBOLS // link.subcarriers) * link.subcarriers
        labels = np.full((symbols, link.users), absent(link), np.int32)
        used = labels[LEAD_IN:-TAIL]
        used[:] = np.random.default_rng(0).integers(len(link.points), size=used.shape)
        stats = _precoded(scheme, np.ascontiguousarray(labels.T), self._known[:, :0])[1]
        return _known_level(stats, len(used) * link.antennas)

    def _labels(self, slots: Slots, contents: list[bytes]) -> np.ndarray:
        frame, users = self.frame, range(self.frame.link.users)
        whitened = np.array([whitening(user, frame.capacity(slots)) for user in users])
        for row, content in zip(whitened, contents, strict=True):
            row[: len(content)] ^= np.frombuffer(content, np.uint8)
        pilots = np.array([frame.pilot_labels(user, slots.pilots) for user in users])
        return slots.labels(whitened, frame.bits, pinned(frame.link, pilots), absent(frame.link))

    def _shaped(self, parts: list[Any], length: int) -> tuple[np.ndarray, float]:
        frame, samples = self.frame, np.concatenate(parts, axis=1, dtype=np.complex64)
        start, count = -pulse_delay(frame.link), frame.samples_of(length)
        waveforms = self._filter.along(samples, start, 1 / frame.ratio, count)
        return waveforms, vector.scale_to_peak(waveforms, frame.peak)


def _precoded(scheme: Scheme, labels: np.ndarray, before: np.ndarray) -> tuple[np.ndarray, Stats]:
    feed = Feed.to(scheme.restarted(before))
    feed.add_labels(labels.reshape(len(labels), -1, scheme.link.subcarriers).swapaxes(0, 1))
    blocks, stats = feed.take(feed.waiting)
    assert stats
    return blocks, stats


def _known_level(stats: Stats, samples: int) -> float:
    return KNOWN_OVER_RMS * float(np.sqrt(max(stats.energy.sum(), 0) / samples)) or 1.0
