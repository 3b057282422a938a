"""From the users' reports to a frame: its shape, whom it serves, and the CSI for its blocks."""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from ...kernel import mac as native
from ...model.arrays import Complexes
from ...model.constellation import constellation
from ...model.link import target_powers
from ...model.padding import EDGE
from ...phy.frames.format import FRAME_NUMBERS, FrameDescriptor, FrameFormat
from ...phy.frames.training import TrainingFormat
from ...phy.sounding import Measurement
from ...phy.transmit_chain import MIN_RIDGE, Burst, Precoding, TransmitChain, frame_papr_db
from ...precoding.csi_schedule import Estimate
from ...precoding.cyclic.peak_limit import FREE_PAPR_DB, expected_papr_db
from ...precoding.scheme import Scheme
from ...precoding.timing import Timing
from ..air_log import AirLog
from ..channel_tracker import ChannelTracker
from ..csi_collector import WEAKEST_SHARE
from ..link_adaptation import LinkAdaptation
from ..user_context import UserContext
from .latest import GivenCsiScheduler
from .scheduler import Effort, FramePlan, Scheduler
from .targets import FrameTargets

# `benchmarks/transfers.py table` shows what these are worth in goodput.
FRAME_TURNS = 0.03  # a frame lasts at most this over the Doppler shift
MIN_BLOCKS = 3
MAX_PARTS = 4  # of a frame, each with its own prediction
FULL_SOUNDING_EVERY = 16  # frames, since a short sounding cannot show that the taps have spread
OUTSIDE_SHARE = 0.1  # taps may be left out while their energy is this share of the CSI's error
SOUNDED_SHARE = 0.5  # likewise of the sounding, which doubles in length for one more tap
LIMIT_DB = 6.0  # lower limits take twice the time, for a few tenths of a decibel
PAPR_GAIN = 0.2
ERROR_SPREAD = 10  # one user's poor CSI relaxes all users' constraints by no more than this


class PredictiveScheduler(Scheduler):
    """Tracks every user's channel, and plans each frame for the time at which it will go.

    While no user is present, it uses any CSI that it has been given.
    """

    def __init__(
        self,
        frames: FrameFormat,
        chain: TransmitChain,
        kind: type[Scheme],
        log: AirLog,
        stale_frames: int,
    ) -> None:
        self._kind, self._log, self._stale_frames, link = kind, log, stale_frames, frames.link
        self._given: GivenCsiScheduler | None = None
        self.set_chain(frames, chain)
        self.trackers = [ChannelTracker(frames) for _ in range(link.users)]
        self._adaptation = LinkAdaptation(link, kind) if link.adaptive else None
        self._present: list[int] = []  # the users that could be served in the last frame
        self._limited_papr_db = expected_papr_db(self._limit_db(Effort()))

    def set_chain(self, frames: FrameFormat, chain: TransmitChain) -> None:
        self._format, self._chain, link = frames, chain, frames.link
        # The pilots and headers of an adaptive frame are QPSK, whatever the link says.
        self._link = link.replace(constellation="qpsk") if link.adaptive else link
        self._setup = dataclasses.replace(
            chain.setup, trusted=True, min_ridge=MIN_RIDGE, current=None
        )
        self.chooses_limit = self._kind.limits_peaks and link.papr_db is None
        if self._given:
            self._given.set_chain(frames, chain)

    def set_csi(self, csi: Estimate) -> None:
        self._given = self._given or GivenCsiScheduler(self._format, self._chain, live=False)
        self._given.set_csi(csi)

    def hear(self, measurement: Measurement, frames: int) -> bool:
        if measurement.run is None or (named := measurement.frame) is None:
            return False
        start, amplitude = float(self._log.starts[named]), float(self._log.amplitudes[named])
        if math.isnan(start + amplitude):  # no such frame has been sent
            return False
        number, tracker = (
            frames - 1 - (frames - 1 - named) % FRAME_NUMBERS,
            self.trackers[measurement.user],
        )
        if number > tracker.frame:
            tracker.frame, training = number, self._format.training_of(measurement.taps.shape[1])
            if tracker.add(measurement, time := self._after(start, training.middle), amplitude):
                tracker.heard_at = frames
                if self.on_sounding:
                    self.on_sounding(measurement, time, amplitude)
        return True

    def note_reception(
        self, user: int, came: int, lost: int, quality: tuple[int, float] | None
    ) -> None:
        if self._adaptation:
            self._adaptation.settled(user, came, lost)
            if quality:
                self._adaptation.measured(user, *quality)

    def note_burst(self, burst: Burst) -> None:
        if burst.peak_limited and burst.stats:
            self._limited_papr_db += PAPR_GAIN * (
                frame_papr_db(burst.stats) - self._limited_papr_db
            )

    def can_serve(self, user: int) -> bool:
        return user in self._present or bool(self._given and self._given.can_serve(user))

    def estimates(self, time: float) -> dict[int, Complexes]:
        if not (users := [user for user in self._present if self.trackers[user].known]):
            return {}
        scales, window = [1.0] * len(users), self._link.sounding_taps
        taps = native.predict(self._predictors(users), [time], scales, 0, window)[0]
        return dict(zip(users, taps, strict=True))

    def plan(
        self, number: int, time: float, users: Sequence[UserContext], effort: Effort
    ) -> FramePlan | None:
        self._present = present = [
            user
            for user, each in enumerate(self.trackers)
            if each.known and number - each.heard_at <= self._stale_frames
        ]
        if not present:
            return self._given.plan(number, time, users, effort) if self._given else None
        # Where the link may choose, power goes to those with something to get, or just come.
        wanted = [user for user in present if self._adaptation and users[user].wants_serving]
        return self._plan(number, time, wanted or present, effort)

    def _plan(
        self, number: int, time: float, wanted: list[int], effort: Effort
    ) -> FramePlan | None:
        link, present = self._link, self._present
        predictors = self._predictors(present)
        doppler = max(each.doppler for each in predictors)
        length = self._length(doppler, effort)
        middle = self._after(time, length / 2)
        gains, errors = (
            dict(zip(present, each, strict=True)) for each in native.outlook(predictors, middle)
        )
        if not (users := [user for user in wanted if gains[user] > 0]):
            return None
        first, end = self._reach(errors, OUTSIDE_SHARE)

        def predicted(times: list[float]) -> Complexes:
            scales = [gains[user] ** -0.5 for user in users]
            return native.predict(self._predictors(users), times, scales, first, end)

        power = self._power(effort)
        snrs = {user: gains[user] * power / self.trackers[user].noise for user in users}
        best_error, mcs = min(errors[user] for user in users), None
        if self._adaptation:
            qualities = [snrs[user] for user in users], [errors[user] for user in users]
            mcs, powers = self._adaptation.choose(number, predicted([middle])[0], *qualities, users)
            users = [user for user in users if mcs[user]]
        else:
            powers = self._equalised_powers(snrs)
        error = min(max(errors[user] for user in users), ERROR_SPREAD * best_error)

        timing, training = self._timing(end - first), self._training(number, errors)
        start = self._format.blocks_start(training)
        span = min(max(length - start, MIN_BLOCKS * link.subcarriers), self._format.length - start)
        frame = self._format.describe(
            number, self._format.slots(timing.guard, length=span), training, mcs
        )
        times, middle = self._part_times(frame, time, doppler, error)
        native.expect(predictors, self._after(time, training.middle))
        limit_db, served_snrs = self._limit_db(effort), [snrs[user] for user in users]
        targets = FrameTargets(
            users, predicted(times), powers, served_snrs, error, timing, limit_db
        )
        ages = {user: middle - self.trackers[user].time for user in users}
        return FramePlan(frame, self._precoding(frame, targets, ages), ages)

    def _precoding(
        self, frame: FrameDescriptor, targets: FrameTargets, ages: dict[int, float]
    ) -> Precoding:
        names = [each.constellation if each else "qpsk" for each in frame.mcs or ()]
        setup = dataclasses.replace(self._setup, constellations=tuple(map(constellation, names)))
        schemes = functools.partial(targets.schemes, self._kind, self._link, setup)
        served = np.array([user in ages for user in range(self._link.users)])
        oldest = self.trackers[max(ages, key=ages.__getitem__)].frame
        return Precoding(schemes, targets.timing.guard, served, oldest % FRAME_NUMBERS)

    def _predictors(self, users: list[int]) -> list[native.ChannelPredictor]:
        return [self.trackers[user].predictor for user in users]

    def _after(self, time: float, symbols: float) -> float:
        return time + symbols / self._format.symbol_rate

    def _length(self, doppler: float, effort: Effort) -> int:
        if self._link.frame_symbols != "auto":
            return self._format.length
        seconds = max(FRAME_TURNS / doppler, effort.min_seconds)
        return min(self._format.length, round(seconds * self._format.symbol_rate))

    def _part_times(
        self, frame: FrameDescriptor, time: float, doppler: float, error: float
    ) -> tuple[list[float], float]:
        """The middle of each part that has a prediction of its own, and that of the frame."""
        assert frame.slots
        blocks, period = frame.slots.blocks, frame.slots.size + frame.slots.guard
        # Within each part the channel drifts by a sixth of the prediction's error at most.
        parts = math.ceil(np.pi * doppler * self._after(0, blocks * period) / math.sqrt(error))
        parts = min(parts, blocks, MAX_PARTS)
        middles = [
            (blocks * part // parts + blocks * (part + 1) // parts) / 2 for part in range(parts)
        ]
        times = [self._after(time, frame.start + block * period) for block in middles]
        return times, self._after(time, (frame.start + blocks * period) / 2)

    def _limit_db(self, effort: Effort) -> float | str | None:
        return LIMIT_DB if self.chooses_limit and effort.limit_peaks else self._link.papr_db

    def _power(self, effort: Effort) -> float:
        """Of all antennas, in a frame that is scaled to its peak."""
        limited = self._kind.limits_peaks and isinstance(self._limit_db(effort), float)
        papr_db = self._limited_papr_db if limited else FREE_PAPR_DB
        return self._link.antennas * self._format.peak**2 * 10 ** (-papr_db / 10)

    def _reach(self, errors: dict[int, float], share: float) -> tuple[int, int]:
        """The first tap that matters to any of those users, and the one after the last."""
        reaches = [
            self.trackers[user].predictor.reach(share / 2 * min(max(error, 2e-4), 0.01))
            for user, error in errors.items()
        ]
        first = min(first for first, _ in reaches) % self._link.sounding_taps  # 0 if none has any
        return first, max(first + 1, *(end for _, end in reaches))

    def _equalised_powers(self, snrs: dict[int, float]) -> list[float]:
        """Each user's q², such that equal targets give equal SNRs, within a limit."""
        best = max(snrs.values())
        return [
            power / max(snrs.get(user, best) / best, WEAKEST_SHARE)
            for user, power in enumerate(target_powers(self._link))
        ]

    def _timing(self, taps: int) -> Timing:
        fixed = [each for each in (self._link.guard, self._link.delay) if isinstance(each, int)]
        fixed = fixed or [taps - 1 + EDGE]
        return Timing(fixed[0], fixed[-1])

    def _training(self, number: int, errors: dict[int, float]) -> TrainingFormat:
        """The shortest that holds the taps, with one to spare each side for a frame's jitter."""
        full, *shorter = self._format.trainings
        if number % FULL_SOUNDING_EVERY and self._link.frame_symbols == "auto":
            first, end = self._reach(errors, SOUNDED_SHARE)
            for form in reversed(shorter):
                start = full.precursors - form.precursors
                if start < first and end < start + form.window:
                    return form
        return full
