"""Labels as the solver takes them: the constellation's, and two kinds more."""

import functools

import numpy as np

from ..model.constellation import BOTH_WAYS, FIXED, Constellation
from ..model.link import Link, alphabet


def in_time_order(labels: np.ndarray) -> np.ndarray:
    """Blocks (B, K, M) as a stream (B·M, K)."""
    return labels.transpose(0, 2, 1).reshape(-1, labels.shape[1])


def pinned(link: Link, labels: np.ndarray) -> np.ndarray:
    """The labels of the same points without their regions: these arrive exactly, as pilots must."""
    return labels + len(link.points)


def absent(link: Link) -> int:
    """The label of a symbol that may land anywhere."""
    return 2 * len(link.points)


def region_table(link: Link) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The point, two directions and two freedoms of every label: plain, pinned and absent."""
    return _region_table(alphabet(link))


@functools.lru_cache(maxsize=64)
def _region_table(plain: Constellation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return (
        np.concatenate([plain.points, plain.points, [0]]),
        np.concatenate([plain.directions, plain.directions, [[1, 1j]]]),
        np.concatenate([plain.freedoms, np.full_like(plain.freedoms, FIXED), [[BOTH_WAYS] * 2]]),
    )
