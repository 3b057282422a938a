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
from .retuning import require_live_change
from .runtime.base import Ports, StreamBlock, Tag, checked_link


class PrecoderBlock(StreamBlock):
    """The precoder of that name, with `csi` in and `stats` out. A tag tells its format."""

    mixes_streams = True
    awaits = "it has no CSI, so its input waits: connect its csi port, or give it taps"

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
        """Take new CSI, unless it is None."""
        if taps is not None:
            self.set_csi(taps)

    def set_csi(
        self, taps: ArrayLike, block: int | None = None, error_db: float | None = None
    ) -> None:
        """Do what a message on the `csi` port does."""
        self._schedule.offer(Estimate(checked_taps(self.link, taps), error_db), block)

    def set_link(self, link: Link) -> None:
        """Change the target SINR, the noise variance or a limit while running."""
        require_live_change(self.link, checked_link(link))
        self.link = link
        self._schedule.renew()

    def start_with(self, scheme: Scheme, decisions: Decisions) -> None:
        """Take `scheme` for the first CSI, so that a slow class is not prepared twice."""
        self._first, self._setup = scheme, dataclasses.replace(self._setup, decisions=decisions)

    def own_stats(self) -> dict[str, float]:
        """The mean so far of each figure that a user's class has put in its `stats`."""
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
    """The symbol-level precoder, with a `csi` message input and a `stats` message output.

    Args:
        link: the settings.
        taps: the first CSI. Without it the block waits for a message, and drops nothing.
        output: "samples" for x (complex64), or "subcarriers" for d (complex128), which a
            `Modulator` must follow.
        solver: "native" or "cvxpy".
        threads: how many cyclic blocks are solved at once.
        precoder: a rival's name, or a class of your own, in place of that precoder.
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
    """The zero-forcing OFDM baseline, modulator included, with a `csi` message input."""

    def __init__(self, link: Link, taps: ArrayLike | None = None) -> None:
        super().__init__(link, "zf", taps)
