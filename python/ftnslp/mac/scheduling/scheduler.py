"""What a transmitter asks of a scheduler."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...model.arrays import Complexes
from ...phy.frames.format import FrameDescriptor, FrameFormat
from ...phy.sounding import Measurement
from ...phy.transmit_chain import Burst, Precoding, TransmitChain
from ...precoding.csi_schedule import Estimate
from ...precoding.scheme import Scheme
from ..user_context import UserContext


class Effort(NamedTuple):
    """What the host has the time for. A simulation has all the time that it needs."""

    limit_peaks: bool = True  # where the link leaves that open
    tolerance_db: float = 0.0  # the solver may stop here, if the link's own is tighter
    min_seconds: float = 0.0  # that the Doppler shift may cut a frame to


class FramePlan(NamedTuple):
    """A frame that serves someone."""

    frame: FrameDescriptor
    precoding: Precoding
    ages: dict[int, float]  # of each served user's CSI at the frame's middle, where it is known


class Scheduler:
    """Decides whom each frame serves, and with what. All calls come from one thread."""

    chooses_limit = False  # whether it heeds `Effort.limit_peaks`
    # Is told of each sounding that is believed, with the time and the amplitude at which it went.
    on_sounding: Callable[[Measurement, float, float], None] | None = None

    def set_chain(self, frames: FrameFormat, chain: TransmitChain) -> None:
        """Go on with the same link at another sample rate, or with other targets and limits."""
        raise NotImplementedError

    def set_kind(self, kind: type[Scheme], chain: TransmitChain) -> None:
        """Go on with another precoder, and with the chain that was made for it."""
        raise NotImplementedError

    def set_csi(self, csi: Estimate) -> None:
        """Take CSI that came by some other way than reports."""
        raise NotImplementedError

    def hear(self, measurement: Measurement, frames: int) -> bool:
        """Take a checked measurement, after so many `frames`. False if its report is of no use."""
        raise NotImplementedError

    def plan(
        self, number: int, time: float, users: Sequence[UserContext], effort: Effort
    ) -> FramePlan | None:
        """Frame `number`, which will start at about `time`. None if it can only sound."""
        raise NotImplementedError

    def can_serve(self, user: int) -> bool:
        """Whether it had that user's CSI when it planned the last frame."""
        raise NotImplementedError

    def estimates(self, time: float) -> dict[int, Complexes]:
        """By user that it can serve: the taps (N, any) that it expects at `time`."""
        raise NotImplementedError

    def note_reception(
        self, heard: Measurement, came: int, lost: int, quality: tuple[int, float] | None
    ) -> None:
        """Take what came with a measurement: some packets' fate, and a frame's number and EVM."""

    def note_burst(self, burst: Burst) -> None:
        """Take a frame that has been built."""
