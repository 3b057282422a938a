"""From a frame's payloads to its waveforms, in three steps whose kernels release the GIL.

    encode    payloads → labels     scrambling, CRC, code, whitening, pilots
    precode   labels → blocks       factorisation included; users' classes plug in here
    modulate  blocks → waveforms    guards, training fields, pulse, scaling

The waveforms themselves are computed last, straight into the buffers that they leave from.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..channels.paths import heard_users
from ..kernel import phy as native
from ..model.arrays import Complexes, Flags, Integers
from ..model.padding import periods
from ..precoding.csi_schedule import Estimate
from ..precoding.cyclic.peak_limit import FREE_PAPR_DB, peak_limit
from ..precoding.feed import precode_into
from ..precoding.labels import absent
from ..precoding.scheme import Scheme, Setup
from ..precoding.stats import Stats
from ..waveform.guards import Guards
from ..waveform.resampler import shaping_filter
from .data_coding import UserPackets
from .frames.format import MAX_GUARD, MIN_PILOTS, FrameDescriptor, FrameFormat
from .frames.v1 import LEAD_IN, TAIL

SHAPING_PHASES = 1024
# Training samples have a constant modulus, so they can be this much stronger than the precoded
# ones and still stay under their peaks. That sharpens the channel estimate at no cost.
TRAINING_OVER_RMS = 1.9
PROBE_SYMBOLS = 192
# Left alone, a few symbols go ten times further out than their point, where a degree or two of
# phase noise turns them across a decision boundary.
RESTRAINT = 0.3
MIN_RIDGE = 0.05  # the pulse's null is not worth the peaks that it would take to cross it


@dataclasses.dataclass(frozen=True, eq=False)
class Precoding:
    """How a frame is precoded."""

    # Makes the precoders that share its blocks, in order, on the thread that builds the frame.
    schemes: Callable[[], Sequence[Scheme]]
    guard: int
    served: Flags  # (K,) false for a user whose row of the CSI is zero
    measured: int | None = None  # the oldest frame whose sounding is in the CSI, if that is known
    training_level: float = 0  # 0 where it is set after precoding


@dataclasses.dataclass(frozen=True, eq=False)
class Burst:
    """A frame that is ready for the antennas. One that only sounds lacks the last three."""

    frame: FrameDescriptor
    signal: native.Waveforms
    training_amplitude: float  # of the sounding, as it is sent
    precoding: Precoding | None = None
    scheme: Scheme | None = None  # that of its last blocks
    stats: Stats | None = None

    @functools.cached_property
    def waveforms(self) -> Complexes:
        """(N, samples), for a caller that has no buffers to give `signal.write`."""
        result = np.empty((self.signal.antennas, self.signal.samples), np.complex64)
        self.signal.write(result, 0, self.signal.samples)
        return result

    @property
    def peak_limited(self) -> bool:
        """Whether its precoder limited the peaks."""
        return bool(self.scheme and self.scheme.limits_peaks and peak_limit(self.scheme.link))


class TransmitChain:
    """Builds the frames of one format and one run. Several threads may call `build` at once."""

    def __init__(self, frames: FrameFormat, kind: type[Scheme], run: int = 0) -> None:
        self._format, self._kind, self._run = frames, kind, run
        self._pulse = shaping_filter(frames.link, SHAPING_PHASES).bank
        ridge = MIN_RIDGE if peak_limit(frames.link) else 0.0
        self.setup = Setup(restraint=RESTRAINT, framed=True, min_ridge=ridge, dtype=np.complex64)

    def prepare(self, csi: Estimate) -> Precoding | None:
        """One precoder for all frames that use `csi`. None if it serves nobody."""
        served = heard_users(csi.taps)
        if not served.any():
            return None
        link = csi.applied_to(self._format.link)
        if self._format.unadapted_mcs(served):
            link = link.replace(constellation="qpsk")
        scheme = self._kind(link, csi.taps, self.setup)
        self.setup = dataclasses.replace(self.setup, current=scheme.timing)
        if scheme.guard > MAX_GUARD:
            raise ValueError(
                f"this channel needs a guard of {scheme.guard} samples, but a frame allows at most "
                f"{MAX_GUARD}: increase nyquist_period, so that the channel spans fewer samples"
            )
        level = self._probed_level(scheme) if self._format.blocks_follow_training else 0.0
        return Precoding(lambda: [scheme], scheme.guard, served, csi.frame, level)

    def sound(self, frame: FrameDescriptor) -> Burst:
        """A frame that is silent after its known samples."""
        signal = self._waveforms(frame, self._format.known_samples(frame, self._run))
        return Burst(frame, signal, signal.gain)

    def build(
        self,
        frame: FrameDescriptor,
        precoding: Precoding,
        users: Sequence[UserPackets | None],
        tolerance_db: float = 0,
    ) -> Burst:
        """A frame that carries each user's packets. A solver may stop at `tolerance_db`."""
        known = self._format.known_samples(frame, self._run)
        before = known * precoding.training_level if precoding.training_level else known[:, :0]
        schemes = [each.restarted(before).widened(tolerance_db) for each in precoding.schemes()]
        labels = self._format.coding.encode(frame, schemes[0], users)
        samples, stats = precode(frame, schemes, labels)
        level = precoding.training_level or _training_level(stats, labels.shape[1] * len(known))
        np.multiply(known, level, out=samples[:, : frame.start])
        signal = self.modulate(frame, schemes, samples)
        return Burst(frame, signal, signal.gain * level, precoding, schemes[-1], stats)

    def modulate(
        self, frame: FrameDescriptor, schemes: Sequence[Scheme], samples: Complexes
    ) -> native.Waveforms:
        """Fill the guards and the end of `samples`, and find the scale of their waveforms."""
        assert frame.slots
        size, guard, link = frame.slots.size, frame.slots.guard, self._format.link
        guards, at = Guards(link.padding, link.antennas), frame.start
        for scheme, (first, end) in zip(schemes, _shares(frame, schemes), strict=True):
            guards.fill_in_place(samples, at, end - first, guard, size, scheme.edge)
            at += (end - first) * (guard + size)
        tail = guards.end(samples.shape[1] - at)
        samples[:, at : at + tail.shape[1]], samples[:, at + tail.shape[1] :] = tail, 0
        return self._waveforms(frame, samples)

    def _waveforms(self, frame: FrameDescriptor, samples: Complexes) -> native.Waveforms:
        form = self._format
        return native.Waveforms(
            self._pulse, samples, -form.pulse_delay, 1 / form.ratio, frame.samples, form.peak
        )

    def _probed_level(self, scheme: Scheme) -> float:
        link, slots = scheme.link, self._format.slots(scheme.guard)
        if slots.guard > link.sounding_taps or slots.pilots < MIN_PILOTS:
            raise ValueError(
                f"this channel needs a guard of {slots.guard} samples, which does not fit in the "
                "frame: increase sounding_taps or frame_symbols"
            )
        blocks = -(-PROBE_SYMBOLS // link.subcarriers)
        labels = np.full((blocks * link.subcarriers, link.users), absent(link), np.int32)
        used = labels[LEAD_IN:-TAIL]
        used[:] = np.random.default_rng(0).integers(len(link.points), size=used.shape)
        from_rest = scheme.restarted(np.empty((link.antennas, 0), complex))
        samples = np.empty((blocks, link.antennas, link.subcarriers), np.complex64)
        stats = precode_into(from_rest, _in_blocks(labels.T, link.subcarriers), samples)
        return _training_level(stats, len(used) * link.antennas)


def precode(
    frame: FrameDescriptor, schemes: Sequence[Scheme], labels: Integers
) -> tuple[Complexes, Stats]:
    """The frame's samples (N, length), of which only the blocks are written yet."""
    assert frame.slots
    link, slots = schemes[0].link, frame.slots
    samples = native.empty_frame(link.antennas, frame.length)
    blocks = periods(samples, frame.start, slots.blocks, slots.guard + slots.size)
    wanted = _in_blocks(labels, slots.size)
    parts = [
        precode_into(scheme, wanted[first:end], blocks[first:end, :, slots.guard :])
        for scheme, (first, end) in zip(schemes, _shares(frame, schemes), strict=True)
    ]
    return samples, Stats.join(parts, link.users)


def frame_papr_db(stats: Stats) -> float:
    """The highest of its blocks' peaks over the RMS of all, where a limit was applied to each."""
    if any(map(math.isnan, stats.papr_db)) or not stats.energy.any():
        return FREE_PAPR_DB
    return 10 * math.log10(np.max(stats.energy * 10 ** (stats.papr_db / 10)) / stats.energy.mean())


def _shares(frame: FrameDescriptor, schemes: Sequence[Scheme]) -> list[tuple[int, int]]:
    """The first block of each scheme, and the one after its last."""
    assert frame.slots
    cuts = [frame.slots.blocks * part // len(schemes) for part in range(len(schemes) + 1)]
    return list(itertools.pairwise(cuts))


def _in_blocks(labels: Integers, size: int) -> Integers:
    return labels.reshape(len(labels), -1, size).swapaxes(0, 1)


def _training_level(stats: Stats, samples: int) -> float:
    """Where a limit has lowered the peaks, the training fields follow."""
    share = TRAINING_OVER_RMS * 10 ** (min(frame_papr_db(stats) - FREE_PAPR_DB, 0) / 20)
    return share * math.sqrt(max(stats.energy.sum(), 0) / samples) or 1.0
