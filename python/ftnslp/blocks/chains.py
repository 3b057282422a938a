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
    """Precode the symbol labels of K users into the waveforms of N antennas.

    The block contains a `Mapper`, an `SlpPrecoder`, a `ZeroPadding` and a `TxResampler`. It sends
    no frames, so it is for simulations with perfect timing. With a radio, use `PacketTransmitter`.

    Parameters
    ----------
    link : Link
        The link settings.
    precoder : str or class, default "slp"
        The name of a built-in precoder, or your own class (the class itself, its name, or the
        result of `with_options`).
    taps : array_like, shape (K, N, ν+1), optional
        The initial channel state information (CSI). Without it, the block waits for a message on
        `csi`, and drops no input.
    solver : {"native", "cvxpy"}, default "native"
        The fast C++ solver, or the slow reference solver.
    threads : int, default 1
        The number of blocks that are solved in parallel, with cyclic padding.
    scramble : bool, default False
        Whether to scramble the labels. This breaks up repeating patterns, which a link near the
        smallest time packing factor α cannot transmit.
    packed : bool, default False
        If true, all 8 bits of each byte are transmitted. Otherwise each byte holds one symbol
        label.

    Notes
    -----
    Inputs: K streams of bytes. Outputs: N complex streams at `link.waveform_rate`.

    Message input `csi`: the channel taps, as `csi_message` builds them. Message output `stats`: a
    dictionary of solver statistics for each run of blocks.

    Setters: `set_csi`, `set_taps`, `set_link` and `set_precoder`.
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
        """Set new channel state information. The arguments are those of `csi_message`."""
        self._precoder.set_csi(taps, block, error_db)

    def set_taps(self, taps: ArrayLike | None) -> None:
        """Set new channel taps of shape (K, N, ν+1). None is ignored."""
        self._precoder.set_taps(taps)

    def set_link(self, link: Link) -> None:
        """Change the link settings while the flowgraph runs.

        Only `target_sinr_db`, `noise_variance`, `power_limit_db`, `expected_csi_error_db`,
        `transmit_snr_db` and `papr_db` may differ from the present link.
        """
        self._precoder.set_link(link)

    def set_precoder(self, precoder: PrecoderName) -> None:
        """Change the precoder while the flowgraph runs, without losing any data.

        The link must have cyclic padding, and the old and the new precoder must both be among
        `"slp"`, `"ci-mmse"`, `"rzf"` and `"linear-zf"`. The receivers need no change.
        """
        self._precoder.set_precoder(precoder)

    def own_stats(self) -> dict[str, float]:
        """Return the mean so far of each value in the `stats` of your own precoder class."""
        return self._precoder.own_stats()


class Receiver(gr.hier_block2):
    """Turn received waveforms into symbol labels, with perfect timing.

    The block contains an `RxResampler`, the receiver that the precoder needs (`ZeroJamming` for
    most precoders), and a `Demapper`.

    Parameters
    ----------
    link : Link
        The link settings.
    precoder : str or class, default "slp"
        The precoder of the `Transmitter`. The precoders `"slp"`, `"ci-mmse"`, `"rzf"` and
        `"linear-zf"` have the same receiver.
    user : int, optional
        The one user to receive, counted from 0. By default the block has one stream for each of the
        K users.
    symbols : bool, default False
        Whether to add outputs with the symbols before the decision.
    scramble, packed : bool, default False
        These must have the same values as at the transmitter, and the block must see the stream
        from its start.

    Notes
    -----
    Inputs: one complex stream per user, at `link.waveform_rate`. Outputs: one stream of bytes per
    user and then, with `symbols`, one complex stream per user.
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
