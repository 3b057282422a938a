"""From the users' reports to a frame of version 2: its shape, and the CSI for its blocks."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Complexes, Reals
from ...model.constellation import constellation
from ...model.link import Link, retargeted
from ...phy.frames.format import FRAME_NUMBERS, FrameFormat, Slots, TrainingFormat, adaptive_link
from ...phy.mcs import Mcs
from ...phy.sounding import Measurement
from ...phy.transmit_chain import MIN_RIDGE, Plan
from ...precoding.cyclic.peak_limit import FREE_PAPR_DB, expected_papr_db
from ...precoding.scheme import Scheme, Setup
from ...waveform.guards import EDGE
from ..channel_tracker import ChannelTracker
from ..csi_collector import WEAKEST_SHARE
from ..link_adaptation import LinkAdaptation

FRAME_TURNS = 0.05  # a frame lasts no more than this share of a turn at the Doppler shift
MIN_BLOCKS = 3
MAX_PARTS = 4  # of a frame, each with its own prediction
FULL_SOUNDING_EVERY = 16  # frames, since a short sounding cannot show that the taps have spread
OUTSIDE_SHARE = 0.1  # taps may be left out while their energy is this share of the CSI's error
LIMIT_DB = 6.0  # lower limits take twice the time, for a few tenths of a decibel
PAPR_GAIN = 0.2
SNR_RANGE = 1e-2, 1e8
ERROR_SPREAD = 10  # one user's poor CSI softens all users' constraints by no more than this


class Layout(NamedTuple):
    """A planned frame."""

    plan: Plan
    training: TrainingFormat
    slots: Slots
    modes: list[Mcs | None] | None  # None unless the link adapts
    ages: dict[int, float]  # of each served user's CSI, at the frame's middle


class PredictiveScheduler:
    """Follows every user's channel, and plans each frame for the time at which it will go."""

    def __init__(
        self, frame: FrameFormat, kind: type[Scheme], setup: Setup, stale_frames: int
    ) -> None:
        self._frame, self._stale_frames, link = frame, stale_frames, frame.link
        self._kind = kind
        self.set_link(link)
        self._setup = dataclasses.replace(setup, trusted=True, min_ridge=MIN_RIDGE)
        self.trackers = [ChannelTracker(frame) for _ in range(link.users)]
        self.adaptation = LinkAdaptation(link, kind) if link.adaptive else None
        self.least_seconds = 0.0  # that the Doppler shift may cut a frame to
        self.spare_time = True  # for limiting the peaks, where the link leaves that open
        self._limited_papr_db = expected_papr_db(self._limit_db())

    def set_link(self, link: Link) -> None:
        """Take the same link with other targets and limits."""
        self._link = adaptive_link(link) if link.adaptive else link

    @property
    def chooses_limit(self) -> bool:
        """Whether `spare_time` matters."""
        return self._kind.limits_peaks and self._link.papr_db is None

    def note_papr(self, papr_db: float) -> None:
        """Take the peak over the RMS of a frame whose peaks were limited."""
        self._limited_papr_db += PAPR_GAIN * (papr_db - self._limited_papr_db)

    def add(
        self, heard: Measurement, number: int, start: float, amplitude: float, now: int
    ) -> None:
        """Take a measurement of frame `number`, which began at `start`. `now` counts frames."""
        tracker, form = self.trackers[heard.user], self._frame.training_of(heard.taps.shape[1])
        if number > tracker.frame:
            tracker.frame = number
            if tracker.add(heard, start + form.middle / self._frame.symbol_rate, amplitude):
                tracker.heard_at = now

    def present(self, now: int) -> list[int]:
        """The users that can be served."""
        return [
            user
            for user, each in enumerate(self.trackers)
            if each.known and now - each.heard_at <= self._stale_frames
        ]

    def layout(self, number: int, time: float, wanted: list[int]) -> Layout | None:
        """Frame `number`, at `time`, for those of the `wanted` users that are present."""
        frame, present = self._frame, self.present(number)
        doppler = max((self.trackers[user].predictor.doppler for user in present), default=0)
        length = frame.length
        if doppler and frame.link.frame_symbols == "auto":
            length = min(
                length, round(max(FRAME_TURNS / doppler, self.least_seconds) * frame.symbol_rate)
            )
        middle = time + length / 2 / frame.symbol_rate
        taps, errors = self._predicted(present, middle)
        gains = np.einsum("kni,kni->k", taps, taps.conj()).real / frame.link.antennas
        rows = [row for row, user in enumerate(present) if user in wanted and gains[row] > 0]
        if not rows:
            return None
        first, end = self._reach(present, errors)
        users, gains, errors = [present[row] for row in rows], gains[rows], errors[rows]
        units = 1 / np.sqrt(gains)[:, None, None]
        taps = taps[rows, :, first:end] * units
        snrs = gains * self._power() / [self.trackers[user].noise for user in users]
        modes, powers = self._shares(number, taps, snrs, errors, users)
        on = [row for row, user in enumerate(users) if modes is None or modes[user]]
        users, error = (
            [users[row] for row in on],
            min(errors[on].max(), ERROR_SPREAD * errors.min()),
        )

        link = self._aimed(powers, users, snrs[on], error, end - first)
        training = self._training(number, first, end)
        blocks = max(length - training.signal_end, MIN_BLOCKS * link.subcarriers)
        slots = frame.slots(int(link.guard), length=min(blocks, frame.length - training.signal_end))
        start, span = training.signal_end, slots.blocks * (slots.size + slots.guard)
        # Within each part the channel drifts by a sixth of the prediction's error at most.
        parts = math.ceil(np.pi * doppler * span / frame.symbol_rate / math.sqrt(error))
        parts = min(parts, slots.blocks, MAX_PARTS)
        names = [mode.constellation if mode else "qpsk" for mode in modes or ()]
        setup = dataclasses.replace(self._setup, constellations=tuple(map(constellation, names)))
        schemes = []
        for part in range(parts):
            blocks = slots.blocks * part // parts + slots.blocks * (part + 1) // parts
            when = time + (start + span * blocks / 2 / slots.blocks) / frame.symbol_rate
            csi = np.zeros((link.users, *taps.shape[1:]), complex)
            csi[users] = self._predicted(users, when)[0][..., first:end] * units[on]
            schemes.append(self._kind(link, csi, setup))
        for user in present:
            self.trackers[user].predictor.expect(time + training.middle / frame.symbol_rate)
        middle = time + (start + span) / 2 / frame.symbol_rate
        ages = {user: middle - self.trackers[user].time for user in users}
        oldest = self.trackers[max(ages, key=ages.__getitem__)].frame
        served = np.array([user in ages for user in range(link.users)])
        return Layout(Plan(schemes, served, oldest % FRAME_NUMBERS), training, slots, modes, ages)

    def _limit_db(self) -> float | str | None:
        return LIMIT_DB if self.chooses_limit and self.spare_time else self._link.papr_db

    def _power(self) -> float:
        """Of all antennas, in a frame that is scaled to its peak."""
        limited = self._kind.limits_peaks and isinstance(self._limit_db(), float)
        papr_db = self._limited_papr_db if limited else FREE_PAPR_DB
        return self._link.antennas * self._frame.peak**2 * 10 ** (-papr_db / 10)

    def _predicted(self, users: list[int], time: float) -> tuple[Complexes, Reals]:
        link = self._frame.link
        taps = np.empty((len(users), link.antennas, link.sounding_taps), np.complex64)
        errors = [
            self.trackers[u].predictor.predict(time, row)
            for u, row in zip(users, taps, strict=True)
        ]
        return taps, np.array(errors)

    def _reach(self, users: list[int], errors: Reals) -> tuple[int, int]:
        """The first tap that matters to any of them, and the one after the last."""
        shares = np.cumsum([self.trackers[user].predictor.profile for user in users], axis=1)
        outside = OUTSIDE_SHARE / 2 * np.clip(errors, 2e-4, 0.01)[:, None] * shares[:, -1:]
        first = int((shares > outside).any(axis=0).argmax())
        end = int((shares >= shares[:, -1:] - outside).all(axis=0).argmax()) + 1
        return first, max(end, first + 1)

    def _shares(
        self, number: int, taps: Complexes, snrs: Reals, errors: Reals, users: list[int]
    ) -> tuple[list[Mcs | None] | None, Reals]:
        if self.adaptation:
            return self.adaptation.choose(number, taps, snrs, errors, users)
        powers = self._link.amplitudes**2  # equal targets give equal SNRs, within a limit
        powers[users] /= np.maximum(snrs, WEAKEST_SHARE * snrs.max()) / snrs.max()
        return None, powers

    def _aimed(self, powers: Reals, users: list[int], snrs: Reals, error: float, taps: int) -> Link:
        """The link of one frame, whose noise is what `users` have if it goes at full power."""
        link, error_db = self._link, 10 * math.log10(error)
        energy = powers[users].sum() / (link.antennas - len(users) + 1)  # about what they cost
        noise = powers.copy()
        noise[users] = energy / np.clip(snrs, *SNR_RANGE)
        band_noise = noise.mean() * link.bandwidth * link.alpha * link.nyquist_period
        fixed = [each for each in (link.guard, link.delay) if isinstance(each, int)]
        guard, delay = (fixed[0], fixed[-1]) if fixed else [taps - 1 + EDGE] * 2
        return retargeted(
            link,
            target_sinr_db=tuple(map(float, 10 * np.log10(powers / noise))),
            noise_variance=tuple(map(float, noise)),
            transmit_snr_db=10 * math.log10(energy / band_noise),
            expected_csi_error_db=max(error_db, link.expected_csi_error_db or -math.inf),
            papr_db=self._limit_db(),
            guard=guard,
            delay=delay,
        )

    def _training(self, number: int, first: int, end: int) -> TrainingFormat:
        """The shortest that holds those taps, with one to spare each side for a frame's jitter."""
        full, *shorter = self._frame.trainings
        if number % FULL_SOUNDING_EVERY and self._frame.link.frame_symbols == "auto":
            for form in reversed(shorter):
                start = full.precursors - form.precursors
                if start < first and end < start + form.window:
                    return form
        return full
