"""What every precoder is to the rest of the module."""

import collections
import dataclasses
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from ..channels.fitting import trusted_taps
from ..channels.paths import trimmed
from ..model import pulse
from ..model.arrays import ArrayLike, Complexes, Flags, Reals
from ..model.checks import choice, whole
from ..model.constellation import Constellation
from ..model.link import Link, alphabet, amplified
from ..waveform.block_map import BlockFormat
from .scaling import normalised_rows
from .stats import Stats, rival_shortfall, shortfall
from .timing import Timing

if TYPE_CHECKING:
    from typing_extensions import Self

SOLVERS = ("native", "cvxpy")
# For each run of blocks: their count, and what maps their received points to those to decide.
Decisions: TypeAlias = collections.deque[tuple[int, Callable[[Complexes], Complexes]]]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Setup:
    """What a caller may ask of a precoder besides the link. Each heeds what applies to it."""

    solver: str = "native"
    threads: int = 1
    current: Timing | None = None  # an automatic timing stays at this while it serves well
    restraint: float = 0.0  # a price on the square of each outward move, at unit gain
    framed: bool = False  # the receivers find the delay by themselves, from pilots
    min_ridge: float = 0.0  # on the samples of cyclic blocks, which calms their peaks
    long_edge: bool = False  # a frame's guard has room for a longer fade under a peak limit
    trusted: bool = False  # the taps have been checked, cut and cleaned of noise already
    constellations: tuple[Constellation, ...] = ()  # each user's, if not all have the link's
    rough_power: bool = False  # the caller will set a fixed power exactly, so a short probe will do
    decisions: Decisions | None = None  # to a simulated receiver, for a class with `receive`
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
    keeps_regions: ClassVar[bool] = True  # so a symbol that misses its own is worth a warning
    moves_points: ClassVar[bool] = True  # it may use constructive interference
    limits_peaks: ClassVar[bool] = False  # it heeds `link.papr_db`
    mixes_constellations: ClassVar[bool] = True  # it heeds `setup.constellations`
    is_slow: ClassVar[bool] = False  # it may be, so only short probes measure its power
    timing: Timing
    tolerance_db: float | None = None  # of an iterative solver
    held = 0  # blocks that `send` has taken, and not yet given
    edge = 0  # samples at the start of a cyclic guard in which one block may fade into the next

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        if not isinstance(link, Link):
            raise TypeError(f"link must be an ftnslp.Link, not {type(link).__name__}")
        if not setup.trusted:
            taps = trusted_taps(link, taps)
            taps = trimmed(link, taps) if setup.framed else taps
        self.link, self.setup = link, setup
        self.taps: Complexes = np.asarray(taps)
        self.own_stats: dict[str, Reals] = {}  # what a user's class said of its last call
        self.constellations = setup.constellations or (alphabet(link),) * link.users

    @property
    def guard(self) -> int:
        """The length of the guard in use, :math:`R`, in samples."""
        return self.timing.guard

    @property
    def delay(self) -> int:
        r"""The receiver's delay in use, :math:`\delta`, in samples from the first tap."""
        return self.timing.delay

    @property
    def format(self) -> BlockFormat:
        """What the blocks downstream must know."""
        return BlockFormat(*self.timing, tuple(map(float, self.link.amplitudes)), self.edge)

    @property
    def reliability(self) -> Reals:
        """(K, M): the SINR of each symbol of a block, over a usual one's."""
        return np.ones((self.link.users, self.link.subcarriers))

    def precode(self, symbols: ArrayLike) -> Complexes:
        """Points (B, K, M) → samples (B, N, M), which aim at `link.amplitudes` times them."""
        raise NotImplementedError

    def send(self, symbols: np.ndarray, count: int) -> tuple[Complexes, Stats]:
        """Precode the first `count` blocks. The rest are look-ahead; too few means the end."""
        began = time.perf_counter()
        samples = self.precode(symbols[:count])
        return samples, self.measured(samples, time.perf_counter() - began)

    def widened(self, tolerance_db: float) -> "Self":
        """The same precoder, allowed to stop that far from its optimum if that saves it time."""
        return self

    def flush(self) -> tuple[Complexes, Stats] | None:
        """The blocks that are `held`, at the end of the stream."""
        return None

    def measured(self, samples: Complexes, seconds: float) -> Stats:
        """What can be told of `samples` from outside. The margins cannot, and are NaN."""
        link, count = self.link, len(samples)
        shaping = pulse.folded_spectrum(link.subcarriers, pulse.spacing(link), link.rolloff)
        energy = np.sum(np.abs(np.fft.fft(samples, norm="ortho")) ** 2 @ shaping, axis=1)
        margin, no = np.full((count, link.users), np.nan), np.zeros(count, bool)
        times = np.full(count, seconds / max(count, 1))
        return Stats(energy, np.zeros(count, int), margin, no, ~no, times, np.full(count, np.inf))

    def shortfall(self, stats: Stats, served: Flags | bool = True) -> str:
        """Which of the `served` users fell short of what it promises, or "" if none did."""
        if not len(stats.margin):
            return ""
        if self.keeps_regions and not np.isnan(stats.margin).any():
            return shortfall(self.link, stats, served)
        reached = np.isin(range(self.link.users), normalised_rows(self.link, self.taps)[2])
        return rival_shortfall(self.link, ~reached & served, self.interference(stats) * served)

    def interference(self, stats: Stats) -> Reals:
        """(K,): the power of what arrives beside each user's symbols, over theirs."""
        return stats.distortion.mean(axis=0) / np.maximum(stats.gain.mean(axis=0), 1e-3) ** 2

    def amplified(self, gain: float) -> "Self":
        """The same precoder, aiming `gain` times as far out."""
        setup = dataclasses.replace(self.setup, trusted=True, current=self.timing)
        return type(self)(amplified(self.link, gain), self.taps, setup)

    def follow(self, previous: "Self") -> None:
        """Carry on from what `previous` has sent."""

    def restarted(self, sent_before: Complexes) -> "Self":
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
    def window(current: BlockFormat, subcarriers: int) -> tuple[int, int]:
        """The start and the length of what a receiver keeps of each padded block."""
        return current.delay, subcarriers

    @staticmethod
    def symbols(windows: Complexes, current: BlockFormat) -> Complexes:
        """What the receivers kept (B, K, length) → symbols (B, K, M) of the unit constellation."""
        return windows / np.array(current.amplitudes)[:, None]


def checked_symbols(link: Link, symbols: ArrayLike) -> Complexes:
    """`symbols` as a (B, K, M) array."""
    return checked_blocks("symbols", symbols, "users", (link.users, link.subcarriers))


def finite_symbols(link: Link, symbols: ArrayLike) -> Complexes:
    """The same, for a precoder that takes any values."""
    symbols = checked_symbols(link, symbols)
    if not np.isfinite(symbols).all():
        raise ValueError("symbols contain NaN or infinity")
    return symbols


def checked_blocks(name: str, blocks: ArrayLike, rows: str, shape: tuple[int, int]) -> Complexes:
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
