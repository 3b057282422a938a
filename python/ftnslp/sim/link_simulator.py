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
    """The result of one call of `LinkSimulator.run`, for the frames that started during it.

    The goodput of user :math:`k` is :math:`G_k = 8 D_k / T`, where :math:`D_k` is the number of new
    payload bytes that the user received and :math:`T` is `seconds`.

    Attributes
    ----------
    goodput : numpy.ndarray, shape (K,)
        Each user's goodput in bit/s. Headers and repeated packets are not counted.
    loss : numpy.ndarray, shape (K,)
        The fraction of each user's transmitted packets that were not decoded, or 0 if none was
        transmitted.
    seconds : float
        The total duration of the frames.
    rows : numpy.ndarray
        A structured array with one row per frame and user. Its columns are `time`, `duration`,
        `frame`, `user`, `mcs` (modulation and coding scheme), `evm` (error vector magnitude),
        `csi_age`, `prediction_error_db`, `packets`, `lost_packets`, `loss`, `delivered_bytes`
        and `bits_per_symbol`. Times are in seconds, and unknown numbers are NaN.
    capacity : float
        The sum capacity of the channel in bit/s, within the occupied band and at the mean power
        that was transmitted.

    Examples
    --------
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link.preset("packet", users=2, antennas=2)
    >>> result = ftnslp.LinkSimulator(link, ftnslp.random_channel(link)).run(0.2)
    >>> result.goodput.shape, 0 < result.capacity_share < 1
    ((2,), True)
    >>> first_user = result.rows[result.rows["user"] == 0]
    >>> round(8 * first_user["delivered_bytes"].sum() / result.seconds / result.goodput[0])
    1
    """

    goodput: Reals
    loss: Reals
    seconds: float
    rows: np.ndarray = dataclasses.field(repr=False)
    capacity: float

    @property
    def capacity_share(self) -> float:
        r"""The total goodput as a fraction of the sum capacity, :math:`\sum_k G_k / C`."""
        return float(self.goodput.sum() / self.capacity) if self.capacity else 0.0


class LinkSimulator:
    """A simulation of the whole packet link, which needs no flowgraph.

    It runs the transmitter, the virtual radio (a model of the channel and of the radios'
    impairments), every receiver and their feedback. The transmitter knows the channel only from
    that feedback. Every user always has data waiting. Time is simulated, so the same arguments give
    the same results on a fast or a slow computer.

    Parameters
    ----------
    link : Link
        The settings, usually from `Link.preset("packet")`.
    channel : Paths or Csi
        `Paths` fade with the Doppler shift `doppler_hz`. A result of `load_csi` is scaled to a mean
        gain of 1. Its snapshots are played in time if they have times and `doppler_hz` is not
        given.
    seed : int
        The seed of the noise, the fading, and the radios' own phases, delays and gains.
    precoder : str or class
        `"slp"`, `"ci-mmse"`, `"rzf"`, `"linear-zf"`, or your own class (see `PrecoderProtocol`).
    tx_hook : callable, optional
        `tx_hook(samples)` gets the antennas' samples of each frame, with shape (N, n), and returns
        the samples that enter the channel. Full scale is 1.
    rx_hook : callable, optional
        `rx_hook(user, samples)` gets one user's samples from its analogue-to-digital converter,
        with shape (n,), and returns the samples that its receiver processes. Full scale is 1.
    snapshot : int
        The index of the snapshot of a file at which to start.
    snapshot_interval : float, optional
        The time between a file's snapshots in seconds. It overrides any times in the file.
    **impairments
        The options of `ftnslp transfer` for the virtual radio and the feedback, with underscores:
        for example `snr_db`, `doppler_hz` and `feedback_delay`.

    Attributes
    ----------
    notes : tuple of str
        Sentences that say how the channel from a file was scaled and played, and whether your own
        precoder restricts the rate adaptation.

    Examples
    --------
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link.preset("packet", users=2, antennas=2)
    >>> simulator = ftnslp.LinkSimulator(link, ftnslp.random_channel(link), snr_db=25)
    >>> result = simulator.run(0.3)
    >>> (result.goodput > 1e6).tolist()  # more than 1 Mbit/s for each user
    [True, True]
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
        self.notes += self._loop.transmitter.notes
        if link.adaptive and (link.fec or not np.array_equal(link.points, Link().points)):
            warn_of_link(
                "this link is adaptive, so it ignores constellation and fec: set adaptive=False "
                "to use them"
            )
        if tx_hook is not None:
            self._loop.air.hook = lambda x: _checked("tx_hook", tx_hook(x), x.shape)
        if rx_hook is not None:
            self._loop.rx_hook = lambda user, y: _checked("rx_hook", rx_hook(user, y), y.shape)
        self._frames: list[np.ndarray] = []  # settled, and not yet in a result
        self._log, self._time = self._loop.keep_log(self._frames.append), 0.0

    def run(self, seconds: float) -> LinkResult:
        """Continue the simulation for a given time.

        Two successive runs simulate the same frames as one run of their total duration.

        Parameters
        ----------
        seconds : float
            The simulated time to add.

        Returns
        -------
        LinkResult
            The goodput, the loss and the table of the frames that started in that time.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> link = ftnslp.Link.preset("packet", users=1, antennas=2)
        >>> simulator = ftnslp.LinkSimulator(link, ftnslp.random_channel(link))
        >>> first, second = simulator.run(0.1), simulator.run(0.1)
        >>> bool(first.rows["time"].max() < 0.1 <= second.rows["time"].min())
        True
        """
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
        """Change impairments for the rest of the simulation.

        One or two frames that have already been transmitted keep the old values.

        Parameters
        ----------
        **impairments
            The new values, by the names that the constructor takes. The others are unchanged.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> link = ftnslp.Link.preset("packet", users=1, antennas=2)
        >>> simulator = ftnslp.LinkSimulator(link, ftnslp.random_channel(link), snr_db=30)
        >>> strong = simulator.run(0.2)
        >>> simulator.set(snr_db=5)
        >>> bool(simulator.run(0.2).goodput[0] < strong.goodput[0])
        True
        """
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
