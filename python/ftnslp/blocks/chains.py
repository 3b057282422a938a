"""The whole transmitter and the whole receiver, each as one block."""

import itertools
from typing import Any

import numpy as np
from gnuradio import gr

from ..model.arrays import ArrayLike
from ..model.link import Link
from ..precoding.plugins.own import OwnPrecoder
from ..precoding.plugins.receiving import PairedReceive
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName
from .precoders import PrecoderBlock
from .receivers import ReceiverBlock
from .runtime.base import Ports, checked_link, parts_of, signature
from .runtime.messaging import MessageHierarchy
from .shaping import RxResampler, TxResampler, ZeroPadding
from .symbols import Demapper, Mapper, served_users


def connect_all(graph: Any, streams: int, *chain: Any) -> None:
    """Connect the first `streams` ports of each block in `chain` to those of the next."""
    for (source, sink), port in itertools.product(itertools.pairwise(chain), range(streams)):
        graph.connect((source, port), (sink, port))


class Transmitter(MessageHierarchy):
    """K streams of labels → N waveforms: mapper, precoder, padding and resampler.

    It has the precoder's `csi` input and `stats` output. `precoder` is the name of one of ours,
    or a class of your own. `scramble` and `packed` are the `Mapper`'s.
    """

    def __init__(
        self,
        link: Link,
        precoder: PrecoderName = DEFAULT_PRECODER,
        taps: ArrayLike | None = None,
        solver: str = "native",
        threads: int = 1,
        scramble: bool = False,
        packed: bool = False,
    ) -> None:
        users, antennas = checked_link(link).users, link.antennas
        inputs, outputs = Ports(users, np.uint8), Ports(antennas)
        super().__init__("ftnslp_transmitter", inputs.signature(), outputs.signature())
        with parts_of("ftnslp_transmitter"):
            self._precoder = PrecoderBlock(link, precoder, taps, solver=solver, threads=threads)
            self._blocks = Mapper(link, scramble, packed), ZeroPadding(link), TxResampler(link)
        connect_all(self, users, self, self._blocks[0], self._precoder)
        connect_all(self, antennas, self._precoder, *self._blocks[1:], self)
        self.expose_input("csi", self._precoder, "csi")
        self.expose_output("stats", self._precoder, "stats")

    def set_csi(
        self, taps: ArrayLike, block: int | None = None, error_db: float | None = None
    ) -> None:
        """Do what a message on the `csi` port does."""
        self._precoder.set_csi(taps, block, error_db)

    def set_taps(self, taps: ArrayLike | None) -> None:
        """Take new CSI, unless it is None."""
        self._precoder.set_taps(taps)

    def set_link(self, link: Link) -> None:
        """Change the target SINR, the noise variance or a limit while running."""
        self._precoder.set_link(link)

    def own_stats(self) -> dict[str, float]:
        """The mean so far of each figure that your own class has put in its `stats`."""
        return self._precoder.own_stats()


class Receiver(gr.hier_block2):
    """Waveforms → labels, for all users or for `user`: resampler, receiver and demapper.

    With `symbols`, further outputs after the labels carry the symbols before the decision.
    `scramble` and `packed` must be the `Transmitter`'s.
    """

    def __init__(
        self,
        link: Link,
        precoder: PrecoderName = DEFAULT_PRECODER,
        user: int | None = None,
        symbols: bool = False,
        scramble: bool = False,
        packed: bool = False,
    ) -> None:
        streams = len(served_users(link, user))
        outputs = signature(Ports(streams, np.uint8), Ports(streams if symbols else 0))
        gr.hier_block2.__init__(self, "ftnslp_receiver", Ports(streams).signature(), outputs)
        with parts_of("ftnslp_receiver"):
            self._picker = picker = ReceiverBlock(link, precoder, user)
            self._blocks = RxResampler(link, user), picker, Demapper(link, user, scramble, packed)
        connect_all(self, streams, self, *self._blocks, self)
        for port in range(streams if symbols else 0):
            self.connect((picker, port), (self, streams + port))


def pair(transmitter: Transmitter, receiver: Receiver, first: OwnPrecoder) -> None:
    """Start from `first`, and have the instances that precode do the class's `receive` too."""
    decisions = first.setup.decisions
    assert decisions is not None
    transmitter._precoder.start_with(first, decisions)
    if first.user_class.receives:
        receiver._picker.receive = PairedReceive(first.link, decisions)
