"""What every precoder is to the rest of the module."""

import dataclasses
from typing import Any, ClassVar, Self

import numpy as np

from ..channels.fitting import trusted_taps
from ..channels.paths import trimmed
from ..model.checks import choice, whole
from ..model.constellation import Constellation
from ..model.link import Link, alphabet
from ..waveform.layout import Format
from .problem import Timing
from .stats import Stats

SOLVERS = ("native", "cvxpy")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Setup:
    """What a caller may ask of a precoder besides the link. Each heeds what applies to it."""

    solver: str = "native"
    threads: int = 1
    current: Timing | None = None  # an automatic timing stays at this while it serves well
    restraint: float = 0.0  # a price on the square of each outward move, at unit gain
    framed: bool = False  # the receivers find the delay by themselves, from pilots
    least_loading: float = 0.0  # on the samples of cyclic blocks, which calms their peaks
    trusted: bool = False  # the taps have been checked, cut and cleaned of noise already
    constellations: tuple[Constellation, ...] = ()  # each user's, if not all have the link's
    dtype: type = np.complex128  # of the samples; complex64 is enough for a stream port

    def __post_init__(self) -> None:
        if self.solver not in SOLVERS:
            object.__setattr__(self, "solver", choice("solver", self.solver, SOLVERS))
        object.__setattr__(self, "threads", whole("threads", self.threads, 1, 256))


DEFAULT_SETUP = Setup()


class Scheme:
    """A precoder, made for one link and one CSI, as `Class(link, taps)`.

    A simple one sets `timing` and writes `precode`. The rest is for those that remember what they
    sent, look ahead, or need another receiver. It may be made on any thread.
    """

    takes_labels: ClassVar[bool] = False  # `send` gets those of labels.py, and not points
    receiver: ClassVar[str] = "zero_jamming"  # names the block that uses `window` and `symbols`
    timing: Timing
    edge = 0  # samples at the start of a cyclic guard in which one block may fade into the next

    def __init__(self, link: Link, taps: Any, setup: Setup = DEFAULT_SETUP) -> None:
        if not isinstance(link, Link):
            raise TypeError(f"link must be an ftnslp.Link, not {type(link).__name__}")
        if not setup.trusted:
            taps = trusted_taps(link, taps)
            taps = trimmed(link, taps) if setup.framed else taps
        self.link, self.taps, self.setup = link, taps, setup
        self.constellations = setup.constellations or (alphabet(link),) * link.users

    @property
    def guard(self) -> int:
        """The guard R in use."""
        return self.timing.guard

    @property
    def delay(self) -> int:
        """The delay δ in use."""
        return self.timing.delay

    @property
    def format(self) -> Format:
        """What the blocks downstream must know."""
        return Format(*self.timing, tuple(self.link.amplitudes.tolist()), self.edge)

    def precode(self, symbols: Any) -> np.ndarray:
        """Points (B, K, M) → samples (B, N, M), which aim at `link.amplitudes` times them."""
        raise NotImplementedError

    def send(self, symbols: np.ndarray, count: int) -> tuple[np.ndarray, Stats | None]:
        """Precode the first `count` blocks. The rest are look-ahead; too few means the end."""
        return self.precode(symbols[:count]), None

    def follow(self, previous: Self) -> None:
        """Carry on from what `previous` has sent."""

    def restarted(self, sent_before: np.ndarray) -> Self:
        """A precoder for another stream, before which the antennas sent (N, times)."""
        return self

    @staticmethod
    def lookahead(link: Link) -> int:
        """How many symbols must follow a block before it can go."""
        return 0

    @staticmethod
    def fixed_timing(link: Link) -> Timing | None:
        """The timing where the link fixes it whatever the channel, for streams with no tags."""
        if isinstance(link.guard, int) and isinstance(link.delay, int):
            return Timing(link.guard, link.delay)
        return None

    @staticmethod
    def window(current: Format, subcarriers: int) -> tuple[int, int]:
        """The start and the length of what a receiver keeps of each padded block."""
        return current.delay, subcarriers

    @staticmethod
    def symbols(windows: np.ndarray, subcarriers: int) -> np.ndarray:
        """What the receiver kept (…, length) → symbols (…, M), times q."""
        return windows


def checked_symbols(link: Link, symbols: Any) -> np.ndarray:
    """`symbols` as a (B, K, M) array."""
    return checked_blocks("symbols", symbols, "users", (link.users, link.subcarriers))


def checked_blocks(name: str, blocks: Any, rows: str, shape: tuple[int, int]) -> np.ndarray:
    """`blocks` as an array of any number of `shape`."""
    blocks = np.asarray(blocks)
    if blocks.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be an array of numbers")
    if blocks.ndim != 3 or blocks.shape[1:] != shape:
        raise ValueError(
            f"{name} have shape {blocks.shape}, but the link needs (blocks, {rows}, subcarriers) "
            f"= (any, {shape[0]}, {shape[1]})"
        )
    return blocks
