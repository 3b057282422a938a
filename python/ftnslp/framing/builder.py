"""Building the waveform of a frame."""

import dataclasses

import numpy as np

from ..precoding.catalogue import scheme_for
from ..precoding.feed import Feed
from ..precoding.labels import absent, pinned
from ..precoding.live import Estimate
from ..precoding.scheme import Scheme, Setup
from ..precoding.stats import Stats
from ..waveform.resampler import pulse_delay, shaping_filter
from .format import LEAD_IN, MIN_PILOTS, TAIL, FrameFormat, Slots

SHAPING_PHASES = 1024
# Known samples have a constant modulus, so they can be this much stronger than the precoded
# ones and still stay under their peaks. That sharpens the channel estimate for nothing.
KNOWN_OVER_RMS = 1.9
PROBE_SYMBOLS = 192
# Left alone, a few symbols go ten times further out than their point, where a degree or two of
# phase noise turns them across a decision boundary.
RESTRAINT = 0.3


@dataclasses.dataclass(frozen=True, eq=False)
class Plan:
    """How frames are precoded under one CSI."""

    scheme: Scheme
    slots: Slots
    served: np.ndarray  # (K,) false for a user whose row of the CSI is zero
    known_level: float


class FrameBuilder:
    """Turns each user's bytes into the N waveforms of one frame. Threads may share it."""

    def __init__(self, frame: FrameFormat) -> None:
        self.frame, link = frame, frame.link
        self._known = frame.known_samples()
        self._pilots = np.transpose([frame.pilot_labels(user) for user in range(link.users)])
        self._whitening = np.array([frame.whitening(user) for user in range(link.users)])
        self._filter = shaping_filter(link, SHAPING_PHASES)
        self._times = np.arange(frame.samples) / frame.ratio - pulse_delay(link)
        self._setup = Setup(restraint=RESTRAINT, framed=True)

    def plan(self, csi: Estimate) -> Plan | None:
        """Prepare for `csi`. None if it serves nobody."""
        if not csi.taps.any():
            return None
        link = csi.applied_to(self.frame.link)
        scheme = scheme_for(link)(link, csi.taps, self._setup)
        self._setup = dataclasses.replace(self._setup, current=scheme.timing)
        slots = self.frame.slots(scheme.guard)
        if slots.guard > self.frame.window or len(slots.pilots) < MIN_PILOTS:
            raise ValueError(
                f"this channel needs a guard of {slots.guard}: raise sounding_taps or frame_symbols"
            )
        symbols = -(-PROBE_SYMBOLS // link.subcarriers) * link.subcarriers
        labels = np.full((symbols, link.users), absent(link))
        used = labels[LEAD_IN:-TAIL]
        used[:] = np.random.default_rng(0).integers(len(link.points), size=used.shape)
        stats = _precoded(scheme, labels, self._known[:, :0])[1]
        rms = np.sqrt(max(stats.energy.sum(), 0) / len(used) / link.antennas)
        served = np.asarray(csi.taps.any(axis=(1, 2)))
        return Plan(scheme, slots, served, KNOWN_OVER_RMS * rms or 1)

    def sounding_only(self) -> np.ndarray:
        """A frame that is silent after its sounding."""
        return self._shaped(self._known)[0]

    def build(self, plan: Plan, contents: list[bytes]) -> tuple[np.ndarray, Stats, float]:
        """The waveforms, the precoder's statistics, and the gain that set the frame's peak."""
        link, slots = self.frame.link, plan.slots
        known = self._known * plan.known_level
        blocks, stats = _precoded(plan.scheme, self._labels(slots, contents), known)
        period = link.subcarriers + slots.guard
        samples = np.zeros((link.antennas, known.shape[1] + slots.blocks * period), np.complex64)
        samples[:, : known.shape[1]] = known
        precoded = samples[:, known.shape[1] :].reshape(link.antennas, slots.blocks, period)
        precoded[..., slots.guard :] = blocks.swapaxes(0, 1)
        waveforms, gain = self._shaped(samples)
        return waveforms, stats, gain

    def _labels(self, slots: Slots, contents: list[bytes]) -> np.ndarray:
        link, bits = self.frame.link, self.frame.bits
        whitened = self._whitening[:, : slots.capacity].copy()
        for row, content in zip(whitened, contents, strict=True):
            row[: len(content)] ^= np.frombuffer(content, np.uint8)
        unpacked = np.unpackbits(whitened, axis=1, count=len(slots.data) * bits)
        values = sum(unpacked[:, bit::bits] << (bits - 1 - bit) for bit in range(bits))
        labels = np.full((len(slots.times), link.users), absent(link), np.int32)
        labels[slots.data] = np.transpose(values)
        labels[slots.pilots] = pinned(link, self._pilots[: len(slots.pilots)])
        return labels

    def _shaped(self, samples: np.ndarray) -> tuple[np.ndarray, float]:
        waveforms = self._filter.at(samples, self._times)
        gain = self.frame.peak / float(np.abs(waveforms).max()) * (1 - 1e-6)  # rounding stays under
        waveforms *= np.float32(gain)
        return waveforms, gain


def _precoded(scheme: Scheme, labels: np.ndarray, before: np.ndarray) -> tuple[np.ndarray, Stats]:
    feed = Feed.to(scheme.restarted(before))
    feed.add_labels(labels.T)
    blocks, stats = feed.take(feed.waiting)
    assert stats
    return blocks, stats
