"""The two ways to fill the guard before each block: zeros, or a cyclic prefix.

Each has precoders of its own, which precoding/registry.py lists under its `name`.
"""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..kernel import waveform as native
from .arrays import Complexes, Integers
from .checks import MAX_BIN_VALUES, MAX_CYCLIC_SUBCARRIERS, MAX_SUBCARRIERS, MAX_WINDOW, choice
from .constellation import constellation

if TYPE_CHECKING:
    from .link import Link

# Only coordinates that may move can cancel a tone in the pulse's null. So an automatic look-ahead
# holds this many symbols' worth of those, up to its limit (benchmarks/lookahead.py).
AUTO_LOOKAHEAD, MAX_AUTO_LOOKAHEAD = 16, 96
LONG_BLOCK = 1024  # its guard is a few percent, and its matrices still stay in cache
EDGE = 8  # samples in which one cyclic block fades into the next; fewer raise the waveform's peak
NO_FADE = -1  # as an edge: not even the end of the stream fades
LONG_EDGE = 24  # under a peak limit, where the edges would otherwise stand out


class Padding:
    """What a padding must say."""

    name: str
    max_subcarriers: int
    frame_version: int  # that it is sent with over the air, unless the link is adaptive
    fit_rounds: int  # of the projection of estimated taps
    probe_symbols: int  # per user, that measure a precoder's power to about 0.1 dB
    max_static_symbols: int  # over which a study takes a fading channel to stand still
    trims_as_for_qpsk: bool  # whether outer taps are dropped whatever the constellation
    timing_text: str  # a template for the guard, the delay and the look-ahead in use
    # Defaults of the commands: of any link, of one over the air, and of `loopback`.
    command_settings: ClassVar[dict[str, Any]] = {}
    frame_settings: ClassVar[dict[str, Any]] = {}
    loopback_blocks: int
    loopback_csi_interval: int

    def check(self, link: "Link") -> None:
        """Refuse settings that do not go with this padding."""
        raise NotImplementedError

    def lookahead(self, link: "Link") -> int:
        """L as a number."""
        raise NotImplementedError

    def matrix_side(self, link: "Link") -> int:
        """The side of the largest matrix that is factorised for a block."""
        raise NotImplementedError

    def with_precursors(self, link: "Link", count: int) -> "Link":
        """`link`, whose delay is a number, for the same channel with more taps in front."""
        return link.replace(delay=max(0, int(link.delay) + count))

    def timings_to_map(
        self, guard: int, delay: int, guards: int, delays: int
    ) -> tuple[Integers, Integers]:
        """So many guards and delays, for a map that explains why this pair was chosen."""
        raise NotImplementedError

    def fill_guards(
        self,
        streams: Complexes,
        first: int,
        blocks: int,
        guard: int,
        size: int,
        edge: int,
        continuation: Complexes,
    ) -> None:
        """Fill the guards of `blocks` blocks of `size`, from sample `first` of `streams` (N, T).

        `continuation` (N, LONG_EDGE) is how the last block would go on, and is kept up to date.
        """
        raise NotImplementedError

    def tail(self, edge: int) -> int:
        """The samples after a stream's last block."""
        raise NotImplementedError


class ZeroPadding(Padding):
    """The paper's short blocks, with zeros between them."""

    name, max_subcarriers, frame_version = "zero", MAX_SUBCARRIERS, 1
    fit_rounds, probe_symbols, max_static_symbols = 12, 1 << 12, 1 << 30
    trims_as_for_qpsk = True  # each further precursor would move the delay
    timing_text = "guard R = {guard}, delay δ = {delay}, look-ahead L = {lookahead}"
    loopback_blocks, loopback_csi_interval = 1000, 50

    def check(self, link: "Link") -> None:
        size = link.antennas * (link.subcarriers + self.lookahead(link))
        _check_size("antennas × (subcarriers + lookahead)", size, MAX_WINDOW)
        if link.adaptive:
            raise ValueError('adaptive needs padding = "cyclic"')
        if isinstance(link.papr_db, float):
            raise ValueError('papr_db needs padding = "cyclic"')

    def lookahead(self, link: "Link") -> int:
        if link.lookahead != "auto":
            return int(link.lookahead)
        moving = constellation(link.constellation).moving_share  # type: ignore[arg-type]
        wanted = min(AUTO_LOOKAHEAD * math.ceil(1 / moving - 1e-9), MAX_AUTO_LOOKAHEAD)
        return max(min(wanted, MAX_WINDOW // link.antennas - link.subcarriers), AUTO_LOOKAHEAD)

    def matrix_side(self, link: "Link") -> int:
        return link.antennas * link.subcarriers

    def timings_to_map(
        self, guard: int, delay: int, guards: int, delays: int
    ) -> tuple[Integers, Integers]:
        shortest = max(0, guard - guards // 2)
        return shortest + np.arange(guards), max(0, delay - guard + shortest - 4) + np.arange(
            delays
        )

    def fill_guards(
        self,
        streams: Complexes,
        first: int,
        blocks: int,
        guard: int,
        size: int,
        edge: int,
        continuation: Complexes,
    ) -> None:
        periods(streams, first, blocks, guard + size)[..., :guard] = 0

    def tail(self, edge: int) -> int:
        return 0


class CyclicPrefix(Padding):
    """Long blocks, each after a copy of its own end."""

    name, max_subcarriers, frame_version = "cyclic", MAX_CYCLIC_SUBCARRIERS, 2
    # 6 rounds are within 0.15 dB of 12, and here the fit takes most of the time for new CSI.
    fit_rounds, probe_symbols, max_static_symbols = 6, 1 << 15, 64
    trims_as_for_qpsk = False
    timing_text = "cyclic guard R = {guard}, delay δ = {delay}"
    command_settings: ClassVar = {"subcarriers": LONG_BLOCK}
    frame_settings: ClassVar = {"frame_symbols": "auto", "adaptive": True}
    loopback_blocks, loopback_csi_interval = 100, 1

    def check(self, link: "Link") -> None:
        size = link.users * link.antennas * link.subcarriers
        _check_size("users × antennas × subcarriers", size, MAX_BIN_VALUES)
        if link.guard in ("half", "quarter"):
            raise ValueError(
                f'guard = "{link.guard}" is for zero padding: with cyclic padding, give a number '
                'of samples or "auto"'
            )

    def lookahead(self, link: "Link") -> int:
        return 0  # the blocks do not reach each other

    def matrix_side(self, link: "Link") -> int:
        return link.users

    def with_precursors(self, link: "Link", count: int) -> "Link":
        link = super().with_precursors(link, count)  # and the prefix must cover what it did
        return (
            link.replace(guard=max(0, link.guard + count)) if isinstance(link.guard, int) else link
        )

    def timings_to_map(
        self, guard: int, delay: int, guards: int, delays: int
    ) -> tuple[Integers, Integers]:
        def down_to_zero(end: int, count: int) -> Integers:  # since all nearby ones serve alike
            return np.unique(np.linspace(0, end, count).round().astype(int))

        return down_to_zero(guard, guards), down_to_zero(delay, delays)

    def fill_guards(
        self,
        streams: Complexes,
        first: int,
        blocks: int,
        guard: int,
        size: int,
        edge: int,
        continuation: Complexes,
    ) -> None:
        edge = min(max(edge, 0), guard)
        native.fill_prefixes(streams, first, blocks, guard, size, edge, continuation)

    def tail(self, edge: int) -> int:
        return 0 if edge == NO_FADE else max(edge, EDGE)


PADDINGS = {each.name: each for each in (ZeroPadding(), CyclicPrefix())}


def padding_named(name: object) -> Padding:
    """The padding that a user's `name` spells."""
    return PADDINGS[choice("padding", name, PADDINGS)]


def periods(streams: Complexes, first: int, count: int, period: int) -> Complexes:
    """A view (B, N, P) of `count` padded blocks, from sample `first` of `streams` (N, T)."""
    padded = streams[:, first : first + count * period]
    return padded.reshape(len(streams), count, period).swapaxes(0, 1)


def _check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(f"{what} is {size}, over the limit of {limit}")
