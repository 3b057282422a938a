"""The precoding blocks: K streams of points in, N streams of samples out."""

import dataclasses
from functools import partial

import numpy as np

from ..channels.paths import checked_taps
from ..model.arrays import ArrayLike
from ..model.checks import choice
from ..model.link import Link
from ..precoding.csi_schedule import CsiSchedule, Estimate
from ..precoding.feed import Feed
from ..precoding.power import prepared
from ..precoding.registry import DEFAULT_PRECODER, PRECODERS, PrecoderName, scheme_for
from ..precoding.scheme import Decisions, Scheme, Setup
from ..precoding.stats import Stats
from ..waveform.block_map import BlockFormat
from ..waveform.modulator import Modulator
from .messages import END_KEY, FORMAT_KEY, parse_csi, stats_message, to_dict
from .retuning import SETTING, live_scheme, require_live_change
from .runtime.base import Ports, StreamBlock, Tag, checked_link


class PrecoderBlock(StreamBlock):
    """The precoder of that name, with `csi` in and `stats` out. A tag tells its format."""

    mixes_streams = True
    awaits = (
        "the precoder has no CSI (channel state information) and is not reading its input: "
        "connect its csi port, or give it initial taps"
    )

    def __init__(
        self,
        link: Link,
        precoder: PrecoderName,
        taps: ArrayLike | None = None,
        output: str = "samples",
        solver: str = "native",
        threads: int = 1,
    ) -> None:
        self.link, self._kind = checked_link(link), scheme_for(link, precoder)
        as_subcarriers = choice("output", output, ("samples", "subcarriers")) == "subcarriers"
        dtype = np.complex128 if as_subcarriers else np.complex64
        self._setup = Setup(solver=solver, threads=threads, dtype=dtype)
        self._modulator = Modulator(link) if as_subcarriers else None
        ours = (name for name, kinds in PRECODERS.items() if self._kind in kinds.values())
        name = f"ftnslp_{next(ours, 'own').replace('-', '_')}_precoder"
        super().__init__(name, Ports(link.users), Ports(link.antennas, dtype))
        self._schedule = CsiSchedule(self._prepare)
        self.reset()
        self._warned = False
        self._first: Scheme | None = None
        self._counted: object = None
        self._own_sums: dict[str, tuple[float, int]] = {}
        self.add_message_input("csi", lambda message: self.set_csi(*parse_csi(link, message)))
        self.add_message_output("stats")
        self.set_taps(taps)

    def reset(self) -> None:
        self._feed = Feed(self.link, self._kind)
        self._format: BlockFormat | None = None
        self._taken = self._block = self._given = 0  # symbols in, blocks precoded, and blocks out
        self._schedule.restart()

    def set_taps(self, taps: ArrayLike | None) -> None:
        """Set new channel taps of shape (K, N, ν+1). None is ignored."""
        if taps is not None:
            self.set_csi(taps)

    def set_csi(
        self, taps: ArrayLike, block: int | None = None, error_db: float | None = None
    ) -> None:
        """Set new channel state information. The arguments are those of `csi_message`."""
        self._schedule.offer(Estimate(checked_taps(self.link, taps), error_db), block)

    def set_link(self, link: Link) -> None:
        """Change the link settings while the flowgraph runs.

        Only `target_sinr_db`, `noise_variance`, `power_limit_db`, `expected_csi_error_db`,
        `transmit_snr_db` and `papr_db` may differ from the present link.
        """
        require_live_change(self.link, checked_link(link))
        self.link = link
        self._schedule.renew()

    def set_precoder(self, precoder: PrecoderName) -> None:
        """Change the precoder while the flowgraph runs, without losing any data.

        The link must have cyclic padding, and the old and the new precoder must both be among
        `"slp"`, `"ci-mmse"`, `"rzf"` and `"linear-zf"`. The receivers need no change.
        """
        with SETTING:
            self._kind = live_scheme(self.link, self._kind, precoder)
            self._schedule.renew()

    def start_with(self, scheme: Scheme, decisions: Decisions) -> None:
        """Take `scheme` for the first CSI, so that a slow class is not prepared twice."""
        self._first, self._setup = scheme, dataclasses.replace(self._setup, decisions=decisions)

    def own_stats(self) -> dict[str, float]:
        """Return the mean so far of each value in the `stats` of your own precoder class."""
        sums = self._own_sums.copy()  # the block's thread may add to them
        return {name: float(total / count) for name, (total, count) in sums.items()}

    def ready(self) -> bool:
        return self._schedule.has_csi

    def process(self, items: np.ndarray) -> np.ndarray | None:
        self._taken += items.shape[1]
        self._feed.add_points(items)
        return self._precode(self._feed.ready)

    def finish(self) -> np.ndarray | None:
        if filling := self._feed.fill():  # receivers are told to drop it
            self.add_tag(Tag(self._taken, END_KEY, to_dict({})))
            self._taken += filling
        return self._precode(self._feed.waiting, last=True)

    def _prepare(self, csi: Estimate) -> Scheme:
        first, self._first = self._first, None
        return first or prepared(self._kind, csi.applied_to(self.link), csi.taps, self._setup)

    def _precode(self, blocks: int, last: bool = False) -> np.ndarray | None:
        pieces = []
        for scheme, count in self._schedule.runs(self._block, blocks):
            if scheme:
                self._switch(scheme)
            pieces.append(self._take(count, more=True))
        if last and self._format and self._feed.scheme.held:
            pieces.append(self._take(0, more=False))
        if not pieces:
            return None
        return np.concatenate(pieces).swapaxes(0, 1).reshape(self.link.antennas, -1)

    def _take(self, count: int, more: bool) -> np.ndarray:
        samples, stats = self._feed.take(count, more)
        if (own := self._feed.scheme.own_stats) is not self._counted:  # each call's count once
            self._counted = own
            for name, values in own.items():
                total, size = self._own_sums.get(name, (0.0, 0))
                self._own_sums[name] = total + values.sum(), size + values.size
        if len(samples):
            self._report(stats)
        self._block, self._given = self._block + count, self._given + len(samples)
        return self._modulator.subcarriers(samples) if self._modulator else samples

    def _switch(self, scheme: Scheme) -> None:
        self._feed.switch(scheme)
        self._setup = dataclasses.replace(self._setup, current=scheme.timing)
        if (current := scheme.format) != self._format:
            self._format, start = current, (self._block - scheme.held) * self.link.subcarriers
            self.add_tag(Tag(start, FORMAT_KEY, to_dict(vars(current))))

    def _report(self, stats: Stats) -> None:
        scheme = self._feed.scheme
        own = scheme.own_stats
        self.publish("stats", partial(stats_message, stats, scheme.timing, own, block=self._given))
        if not self._warned and (message := scheme.shortfall(stats)):
            self._warned = True
            self.warn(message)


class SlpPrecoder(PrecoderBlock):
    """Precode blocks of M constellation points per user at symbol level.

    For each block, the precoder finds the transmit samples of least energy that put every received
    symbol in its constructive region. A stream tag passes the guard, the delay and the symbol
    amplitudes to the blocks downstream.

    Parameters
    ----------
    link : Link
        The link settings.
    taps : array_like, shape (K, N, ν+1), optional
        The initial channel state information (CSI). Without it, the block waits for a message on
        `csi`, and drops no input.
    output : {"samples", "subcarriers"}, default "samples"
        The time samples x (`complex64`), or the subcarrier values d (`complex128`), which must then
        pass through a `Modulator`.
    solver : {"native", "cvxpy"}, default "native"
        The fast C++ solver, or the slow reference solver.
    threads : int, default 1
        The number of blocks that are solved in parallel, with cyclic padding.
    precoder : str or class, default "slp"
        Replaces the symbol-level precoder with a baseline, or your own class (the class itself, its
        name, or the result of `with_options`).

    Notes
    -----
    Inputs: K complex streams of constellation points. Outputs: N complex streams, with M items per
    block and no guard.

    Message input `csi`: the channel taps, as `csi_message` builds them. Message output `stats`: a
    dictionary of solver statistics for each run of blocks.

    Setters: `set_csi`, `set_taps`, `set_link` and `set_precoder`.
    """

    def __init__(
        self,
        link: Link,
        taps: ArrayLike | None = None,
        output: str = "samples",
        solver: str = "native",
        threads: int = 1,
        precoder: PrecoderName = DEFAULT_PRECODER,
    ) -> None:
        super().__init__(link, precoder, taps, output, solver, threads)


class ZfPrecoder(PrecoderBlock):
    """Precode with the paper's baseline, zero-padded OFDM with zero forcing (ZF).

    The block includes the OFDM modulator. Its signal needs an `OfdmReceiver`.

    Parameters
    ----------
    link : Link
        The link settings, with zero padding.
    taps : array_like, shape (K, N, ν+1), optional
        The initial channel state information (CSI). Without it, the block waits for a message on
        `csi`, and drops no input.

    Notes
    -----
    Inputs: K complex streams of constellation points. Outputs: N complex streams, with M samples
    per block and no guard.

    Message input `csi`: the channel taps, as `csi_message` builds them. Message output `stats`: a
    dictionary of solver statistics for each run of blocks.

    Setters: `set_csi`, `set_taps` and `set_link`.
    """

    def __init__(self, link: Link, taps: ArrayLike | None = None) -> None:
        super().__init__(link, "zf", taps)
