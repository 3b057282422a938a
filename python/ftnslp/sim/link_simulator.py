"""The closed loop with full queues, for users' own programs."""

import dataclasses
import io
from collections.abc import Callable
from typing import Any

import numpy as np

from ..channels.impairments import Impairments
from ..channels.paths import Paths
from ..io.csi.playing import DOPPLER_IS_GIVEN, played
from ..io.csi.reader import Csi
from ..io.csi.timing import evenly
from ..model.arrays import ArrayLike, Complexes, Reals
from ..model.checks import real, unknown, warn_of_link, whole
from ..model.link import Link
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName
from .closed_loop import ClosedLoop, Feedback
from .frame_log import ROW


@dataclasses.dataclass(frozen=True, eq=False)
class LinkResult:
    """Of the frames that started within one call of `LinkSimulator.run`.

    Attributes:
        goodput: (K,) the bit/s that each user received, without headers and repeats.
        loss: (K,) the share of each user's packets that were lost on the air; 0 if none was sent.
        seconds: that those frames lasted.
        rows: a NumPy structured array with one row per frame and user. Its columns are time,
            duration, frame, user, mcs, evm, csi_age, prediction_error_db, packets, lost_packets,
            loss and delivered_bytes.
        capacity: the channel's sum capacity in bit/s, in the link's band and at its mean power.
    """

    goodput: Reals
    loss: Reals
    seconds: float
    rows: np.ndarray = dataclasses.field(repr=False)
    capacity: float

    @property
    def capacity_share(self) -> float:
        """The goodput of all users over `capacity`."""
        return float(self.goodput.sum() / self.capacity) if self.capacity else 0.0


class LinkSimulator:
    """A transmitter, the virtual radio, all receivers and their feedback, in simulated time.

    Every user always has data waiting. The same arguments give the same results.

    Args:
        link: the settings.
        channel: `Paths`, which fade at `doppler_hz`, or what `load_csi` returns. That is scaled to
            a mean gain of 1, and is played in time if it has times and `doppler_hz` is not given.
        seed: of the noise, the fading and the radios' own phases, delays and gains.
        precoder: the name of one of ours, or a class of your own.
        tx_hook: maps the antennas' samples (N, n) to those that enter the channel, frame by frame.
        rx_hook: maps a user's number and its samples (n,), as they leave its converter, to those
            that its receiver gets. For both hooks, full scale is 1.
        snapshot: that of a file, from which to start.
        snapshot_interval: the seconds between a file's snapshots, in place of what it says.
        impairments: the flags of `ftnslp transfer` for the virtual radio and the feedback, such as
            `snr_db`, `doppler_hz` and `feedback_delay`.

    Attributes:
        notes: sentences that say how a file's channel was scaled and played.
    """

    def __init__(
        self,
        link: Link,
        channel: Paths | Csi,
        seed: int = 0,
        precoder: PrecoderName = DEFAULT_PRECODER,
        tx_hook: Callable[[Complexes], ArrayLike] | None = None,
        rx_hook: Callable[[int, Complexes], ArrayLike] | None = None,
        *,
        snapshot: int = 0,
        snapshot_interval: float | None = None,
        **impairments: Any,
    ) -> None:
        if not isinstance(link, Link):
            raise TypeError(f"link must be a Link, not {type(link).__name__}")
        self._faults, self._feedback = _changed(Impairments(), Feedback(), impairments)
        if snapshot_interval is not None:
            if not isinstance(channel, Csi):
                raise ValueError("snapshot_interval needs a channel from load_csi")
            times = evenly(len(channel.values), snapshot_interval)
            channel = dataclasses.replace(channel, times=times)
        held = DOPPLER_IS_GIVEN * (self._faults.doppler_hz is not None)
        paths, self.notes = played(link, channel, snapshot, held)
        files: list[Any] = [_Zeros() for _ in range(link.users)]
        radio = link, paths, self._faults, whole("seed", seed, 0, 2**63)
        self._loop = ClosedLoop(*radio, files, None, None, warn_of_link, self._feedback, precoder)
        if tx_hook is not None:
            self._loop.air.hook = lambda x: _checked("tx_hook", tx_hook(x), x.shape)
        if rx_hook is not None:
            self._loop.rx_hook = lambda user, y: _checked("rx_hook", rx_hook(user, y), y.shape)
        self._frames: list[np.ndarray] = []  # settled, and not yet in a result
        self._log, self._time = self._loop.keep_log(self._frames.append), 0.0

    def run(self, seconds: float) -> LinkResult:
        """Simulate so many more seconds. Two runs in a row are the same as one of their sum."""
        end = self._time + real("seconds", seconds, 0, 1e9)
        while self._log.settled < end:
            self._loop.step()
        self._time, users = end, self._loop.transmitter.link.users
        count = sum(bool(rows["time"][0] < end) for rows in self._frames)
        table = np.array(self._frames[:count], ROW).reshape(count, users)
        del self._frames[:count]
        duration = float(table["duration"][:, 0].sum())
        goodput = 8 * table["delivered_bytes"].sum(axis=0) / (duration or 1)
        loss = table["lost_packets"].sum(axis=0) / np.maximum(table["packets"].sum(axis=0), 1)
        return LinkResult(goodput, loss, duration, table.ravel(), self._loop.air.capacity())

    def set(self, **impairments: Any) -> None:
        """Change some of the impairments. A frame or two that are on the air keep the old ones."""
        conditions = _changed(self._faults, self._feedback, impairments)
        self._loop.set_conditions(*conditions)
        self._faults, self._feedback = conditions


class _Zeros(io.RawIOBase):
    """An endless file. Payloads are scrambled, so on the air its bytes are as good as any."""

    def read(self, size: int = 1) -> bytes:
        return bytes(size)


def _changed(
    faults: Impairments, feedback: Feedback, changes: dict[str, Any]
) -> tuple[Impairments, Feedback]:
    for name in changes.keys() - {*vars(faults), *vars(feedback)}:
        raise unknown("impairment", name, [*vars(faults), *vars(feedback)])
    way_back = {name: value for name, value in changes.items() if name in vars(feedback)}
    radio = {name: value for name, value in changes.items() if name not in way_back}
    return dataclasses.replace(faults, **radio), dataclasses.replace(feedback, **way_back)


def _checked(hook: str, result: ArrayLike, shape: tuple[int, ...]) -> Complexes:
    samples = np.asarray(result)
    if samples.shape != shape or samples.dtype.kind not in "iufc":
        what = f"shape {samples.shape}" if samples.dtype.kind in "iufc" else type(result).__name__
        raise ValueError(
            f"{hook} must return samples of shape {shape}, as it was given, not {what}"
        )
    if not np.abs(samples).max(initial=0) < 1e12:
        raise ValueError(f"{hook} returned NaN, infinity or samples over 1e12")
    return samples.astype(np.complex64, copy=False)
