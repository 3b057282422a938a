"""From the users' reports to a frame: its shape, whom it serves, and the CSI for its blocks."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernel import mac as native
from ...model.arrays import Complexes
from ...model.constellation import constellation
from ...model.link import target_powers
from ...model.padding import EDGE
from ...phy.frames.format import FRAME_NUMBERS, FrameDescriptor, FrameFormat
from ...phy.sounding import Measurement
from ...phy.transmit_chain import (
    MIN_RIDGE,
    RESTRAINT,
    Burst,
    Precoding,
    TransmitChain,
    frame_papr_db,
)
from ...precoding.csi_schedule import Estimate
from ...precoding.cyclic.peak_limit import FREE_PAPR_DB, expected_papr_db
from ...precoding.scheme import Scheme
from ..adaptation.link_adaptation import LinkAdaptation
from ..adaptation.sinr_model import Prospect
from ..air_log import AirLog
from ..channel_tracker import ChannelTracker
from ..csi_collector import WEAKEST_SHARE
from ..user_context import UserContext
from .frame_shape import FrameShape
from .latest import GivenCsiScheduler
from .scheduler import Effort, FramePlan, Scheduler
from .targets import FrameTargets

# `benchmarks/transfers.py table` shows what these are worth in goodput.
LIMIT_DB = 6.0  # lower limits take twice the time, for a few tenths of a decibel
PAPR_GAIN = 0.2
ERROR_SPREAD = 10  # one user's poor CSI relaxes all users' constraints by no more than this
MAX_NOISE_ERROR = 0.1


class Style(NamedTuple):
    """How frames are precoded for one kind of code."""

    restraint: float  # as in `Setup`
    ridge: float  # likewise `min_ridge`
    edge: int  # samples in which one block fades into the next
    noise_weight: float  # of the noise, which counts as an error of the CSI and so saves energy


# The LDPC decoder weighs distortion like noise, so it pays to accept some for lower peaks. The
# values are the best for the cases of `benchmarks/transfers.py table`, on seeds from 100.
LDPC_STYLE = Style(restraint=1.5, ridge=0.12, edge=12, noise_weight=0.7)
PLAIN_STYLE = Style(RESTRAINT, MIN_RIDGE, EDGE, noise_weight=0)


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
        self._format, self._log, self._stale_frames = frames, log, stale_frames
        self._given: GivenCsiScheduler | None = None
        self.trackers = [ChannelTracker(frames) for _ in range(frames.link.users)]
        self._present: list[int] = []  # the users that could be served in the last frame
        self.set_kind(kind, chain)

    def set_kind(self, kind: type[Scheme], chain: TransmitChain) -> None:
        self._kind, frames = kind, self._format
        self.set_chain(frames, chain)
        # The SINRs and peaks of one precoder say nothing about another's, so these start again.
        self._adaptation = LinkAdaptation(frames, kind) if frames.link.adaptive else None
        self._limited_papr_db = expected_papr_db(self._limit_db(Effort()))

    def set_chain(self, frames: FrameFormat, chain: TransmitChain) -> None:
        self._format, self._chain, link = frames, chain, frames.link
        # The pilots and headers of an adaptive frame are QPSK, whatever the link says.
        self._link = link.replace(constellation="qpsk") if link.adaptive else link
        self._style = style = LDPC_STYLE if frames.coding.is_ldpc else PLAIN_STYLE
        self._setup = dataclasses.replace(
            chain.setup,
            trusted=True,
            min_ridge=style.ridge,
            current=None,
            restraint=style.restraint,
            long_edge=style.edge > EDGE,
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
        self, heard: Measurement, came: int, lost: int, quality: tuple[int, float] | None
    ) -> None:
        if self._adaptation:
            self._adaptation.settled(heard.user, came, lost)
            if quality:
                self._adaptation.measured(heard.user, *quality)

    def note_burst(self, burst: Burst) -> None:
        if self._adaptation:
            self._adaptation.solved(burst)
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
        return self._plan(number, time, users, wanted or present, effort)

    def _plan(
        self,
        number: int,
        time: float,
        contexts: Sequence[UserContext],
        wanted: list[int],
        effort: Effort,
    ) -> FramePlan | None:
        present = self._present
        predictors = self._predictors(present)
        shape = FrameShape(self._format, number, {user: self.trackers[user] for user in present})
        length = shape.length(queues := [contexts[user] for user in present], effort)
        middle = self._after(time, length / 2)
        gains, errors = (
            dict(zip(present, each, strict=True)) for each in native.outlook(predictors, middle)
        )
        if not (users := [user for user in wanted if gains[user] > 0]):
            return None
        first, end = shape.reach(errors)

        def predicted(times: list[float]) -> Complexes:
            scales = [gains[user] ** -0.5 for user in users]
            return native.predict(self._predictors(users), times, scales, first, end)

        power = self._power(effort)
        snrs = {user: gains[user] * power / self.trackers[user].noise for user in users}
        best_error, mcs = min(errors[user] for user in users), None
        if self._adaptation:
            prospects = {
                user: Prospect(snrs[user], errors[user], contexts[user].unsent_bytes)
                for user in users
            }
            mcs, powers = self._adaptation.choose(number, predicted([middle])[0], prospects, power)
            users = [user for user in users if mcs[user]]
        else:
            powers = self._equalised_powers(snrs)
        error = min(max(errors[user] for user in users), ERROR_SPREAD * best_error)
        noise = self._style.noise_weight * len(users) / max(snrs[user] for user in users)
        error = min(error + min(noise, MAX_NOISE_ERROR), 1)

        timing, training = shape.timing(end - first, self._style.edge), shape.training(errors)
        robust = shape.needs_robust_signal(gains)
        start = self._format.blocks_start(training, robust)
        least = shape.least_span(queues, robust)
        span = min(max(length - start, least), self._format.longest - start)
        slots = self._format.slots(timing.guard, length=span)
        frame = self._format.describe(number, slots, training, mcs, robust)
        times, middle = self._part_times(frame, time, shape, error)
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

    def _part_times(
        self, frame: FrameDescriptor, time: float, shape: FrameShape, error: float
    ) -> tuple[list[float], float]:
        """The middle of each part that has a prediction of its own, and that of the frame."""
        assert frame.slots
        blocks, period = frame.slots.blocks, frame.slots.size + frame.slots.guard
        parts = shape.parts(blocks, self._after(0, blocks * period), error)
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

    def _equalised_powers(self, snrs: dict[int, float]) -> list[float]:
        """Each user's q², such that equal targets give equal SNRs, within a limit."""
        best = max(snrs.values())
        return [
            power / max(snrs.get(user, best) / best, WEAKEST_SHARE)
            for user, power in enumerate(target_powers(self._link))
        ]
