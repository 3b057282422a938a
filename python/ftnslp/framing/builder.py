"""Building the waveform of a frame."""

import dataclasses

import numpy as np

from ..channels.fitting import trusted_taps
from ..channels.paths import power_profile, trimmed
from ..model.link import lookahead_samples
from ..precoding.design import Design
from ..precoding.labels import absent, pinned
from ..precoding.live import Estimate
from ..precoding.problem import Timing
from ..precoding.stats import Stats
from ..precoding.stream import Stream
from ..precoding.timing import choose_timing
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

    design: Design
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
        self._timing: Timing | None = None

    def plan(self, csi: Estimate) -> Plan | None:
        """Prepare for `csi`. None if it serves nobody."""
        if not csi.taps.any():
            return None
        link = csi.applied_to(self.frame.link)
        taps = trimmed(trusted_taps(link, csi.taps))
        if lookahead_samples(link) and link.delay == "auto" and link.guard in ("auto", 0):
            # With a lead-in and a tail, any delay a little past the main energy serves as well.
            self._timing = Timing(0, int(np.searchsorted(np.cumsum(power_profile(taps)), 0.7)) + 1)
        else:
            self._timing = choose_timing(link, taps, self._timing)
        slots = self.frame.slots(self._timing.guard)
        if slots.guard > self.frame.window or len(slots.pilots) < MIN_PILOTS:
            raise ValueError(
                f"this channel needs a guard of {slots.guard}: raise sounding_taps or frame_symbols"
            )
        design = Design(link, taps, self._timing, restraint=RESTRAINT)
        symbols = -(-PROBE_SYMBOLS // link.subcarriers) * link.subcarriers
        labels = np.full((symbols, link.users), absent(link))
        used = labels[LEAD_IN:-TAIL]
        used[:] = np.random.default_rng(0).integers(len(link.points), size=used.shape)
        stream = Stream(design)
        stream.feed(labels)
        rms = np.sqrt(max(stream.flush()[1].energy.sum(), 0) / len(used) / link.antennas)
        served = np.asarray(csi.taps.any(axis=(1, 2)))
        return Plan(design, slots, served, KNOWN_OVER_RMS * rms or 1)

    def sounding_only(self) -> np.ndarray:
        """A frame that is silent after its sounding."""
        return self._shaped(self._known)[0]

    def build(self, plan: Plan, contents: list[bytes]) -> tuple[np.ndarray, Stats, float]:
        """The waveforms, the precoder's statistics, and the gain that set the frame's peak."""
        link, slots = self.frame.link, plan.slots
        known = self._known * plan.known_level
        stream = Stream(plan.design, sent_before=known.T)
        stream.feed(self._labels(slots, contents))
        blocks, stats = stream.flush()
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
