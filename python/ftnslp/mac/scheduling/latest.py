"""Schedulers that precode for the latest CSI as it is, and serve all users in it alike."""

from collections.abc import Sequence

from ...model.arrays import Complexes
from ...phy.frames.format import FrameFormat
from ...phy.sounding import Measurement
from ...phy.transmit_chain import Precoding, TransmitChain
from ...precoding.csi_schedule import CsiSchedule, Estimate
from ...precoding.scheme import Scheme
from ..csi_collector import Collector
from ..user_context import UserContext
from .scheduler import Effort, FramePlan, Scheduler


class GivenCsiScheduler(Scheduler):
    """Uses the CSI that it is given. If `live`, frames do not wait for a slow precoder's set-up."""

    def __init__(self, frames: FrameFormat, chain: TransmitChain, live: bool) -> None:
        self._format, self._chain = frames, chain
        self._schedule = CsiSchedule(
            self._prepare, wait=not (live and frames.blocks_follow_training)
        )
        self._precoding: Precoding | None = None
        self._rows: dict[int, Complexes] = {}

    def set_chain(self, frames: FrameFormat, chain: TransmitChain) -> None:
        self._format, self._chain = frames, chain
        self._schedule.renew()

    def set_kind(self, kind: type[Scheme], chain: TransmitChain) -> None:
        self.set_chain(self._format, chain)

    def set_csi(self, csi: Estimate) -> None:
        self._schedule.offer(csi)
        self._rows = dict(enumerate(csi.taps))

    def hear(self, measurement: Measurement, frames: int) -> bool:
        return False

    def plan(
        self, number: int, time: float, users: Sequence[UserContext], effort: Effort
    ) -> FramePlan | None:
        if self._schedule.has_csi and (prepared := self._schedule.due(number)):
            (self._precoding,) = prepared
        if (precoding := self._precoding) is None:
            return None
        needed = max(
            user.queue.needed for user, on in zip(users, precoding.served, strict=True) if on
        )
        slots = self._format.slots(precoding.guard, needed)
        mcs = self._format.unadapted_mcs(map(bool, precoding.served))
        return FramePlan(self._format.describe(number, slots, mcs=mcs), precoding, {})

    def can_serve(self, user: int) -> bool:
        return bool(self._precoding and self._precoding.served[user])

    def estimates(self, time: float) -> dict[int, Complexes]:
        return {user: row for user, row in self._rows.items() if self.can_serve(user)}

    def _prepare(self, csi: Estimate) -> tuple[Precoding | None]:
        return (self._chain.prepare(csi),)  # in a tuple, since "serve nobody" is an answer too


class CollectingScheduler(GivenCsiScheduler):
    """Also joins the users' latest reports into CSI, for frames that reports cannot name."""

    def __init__(
        self, frames: FrameFormat, chain: TransmitChain, live: bool, stale_frames: int
    ) -> None:
        super().__init__(frames, chain, live)
        self._collector, self._news = Collector(frames, stale_frames), False

    def hear(self, measurement: Measurement, frames: int) -> bool:
        self._news |= self._collector.add(measurement)
        return True

    def plan(
        self, number: int, time: float, users: Sequence[UserContext], effort: Effort
    ) -> FramePlan | None:
        if self._collector.tick() | self._news:
            self._news = False
            self.set_csi(self._collector.csi())
        return super().plan(number, time, users, effort)
