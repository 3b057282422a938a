"""The four standard cases, and timing helpers."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

from ..channels.paths import equivalent_taps
from ..channels.profiles import random_channel
from ..model.link import Link
from ..precoding.precoder import Precoder


@dataclasses.dataclass(frozen=True)
class Case:
    """A link, and the exponential channel that it is drawn on."""

    link: Link
    paths: int
    decay: float = 3.0
    blocks: int = 400

    def taps(self, seed: int) -> np.ndarray:
        """With five precursors under FTN."""
        paths = random_channel(self.link, "exponential", seed, paths=self.paths, decay=self.decay)
        return equivalent_taps(self.link, paths, 5 if self.link.alpha < 1 else 0)

    def symbols(self, seed: int) -> np.ndarray:
        """(blocks, K, M)."""
        shape = self.blocks, self.link.users, self.link.subcarriers
        return np.random.default_rng([seed, 1]).choice(self.link.points, shape)


_LARGE = Link(users=6, antennas=8, subcarriers=64, alpha=1, constellation="16qam", guard=0, delay=0)
CASES = {
    "small": Case(
        Link(users=2, antennas=2, subcarriers=16, guard=3, delay=10), paths=3, blocks=1000
    ),
    "flat": Case(Link(subcarriers=16, guard=0, delay=5), paths=1),
    "multipath": Case(Link(guard=3, delay=10), paths=12, blocks=200),
    "large": Case(_LARGE, paths=25, decay=1.0, blocks=100),
}


def timed(action: Callable[[], object]) -> float:
    """Seconds."""
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def median_time(action: Callable[[], object], repeats: int = 15) -> float:
    """Seconds."""
    return float(np.median([timed(action) for _ in range(repeats)]))


def block_times(link: Link, taps: np.ndarray, symbols: np.ndarray) -> tuple[np.ndarray, Precoder]:
    """The seconds that `Precoder.precode` takes on each block, and the precoder.

    What the call spends outside the kernel's loop is shared out evenly.
    """
    Precoder(link, taps).precode(symbols[:8])  # warms the caches and the allocator
    precoder = Precoder(link, taps)
    total = timed(lambda: precoder.precode(symbols))
    inside = precoder.stats.seconds
    return inside + (total - inside.sum()) / len(inside), precoder
