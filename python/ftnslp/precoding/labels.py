"""Labels as the solver takes them: the constellation's, and two kinds more."""

import functools
from typing import TypeVar

import numpy as np

from ..model.arrays import Bytes, Complexes, Integers
from ..model.constellation import BOTH_WAYS, FIXED, Constellation
from ..model.link import Link, alphabet

Labels = TypeVar("Labels", int, Integers)


def in_time_order(labels: Integers) -> Integers:
    """Blocks (B, K, M) as a stream (B·M, K)."""
    return labels.transpose(0, 2, 1).reshape(-1, labels.shape[1])


def pinned(link: Link, labels: Labels) -> Labels:
    """The labels of the same points without their regions: these arrive exactly, as pilots must."""
    return pinned_in(alphabet(link), labels)


def pinned_in(constellation: Constellation, labels: Labels) -> Labels:
    """The same, where the link has that constellation."""
    return labels + len(constellation.points)


def absent(link: Link) -> int:
    """The label of a symbol that may land anywhere."""
    return 2 * len(link.points)


def region_table(
    link: Link, others: tuple[Constellation, ...] = ()
) -> tuple[Complexes, Complexes, Bytes]:
    """The point, two directions and two freedoms of every label.

    Those are plain, pinned and absent, and then those of any `others` that users have.
    """
    return _region_table(alphabet(link), _further(link, others))


def first_labels(link: Link, constellations: tuple[Constellation, ...]) -> list[int]:
    """Where the labels of each of those start in that table."""
    starts, end = {alphabet(link): 0}, absent(link) + 1
    for each in _further(link, constellations):
        starts[each], end = end, end + len(each.points)
    return [starts[each] for each in constellations]


def _further(link: Link, constellations: tuple[Constellation, ...]) -> tuple[Constellation, ...]:
    return tuple(sorted(set(constellations) - {alphabet(link)}, key=lambda each: each.bits))


@functools.lru_cache(maxsize=64)
def _region_table(
    plain: Constellation, further: tuple[Constellation, ...]
) -> tuple[Complexes, Complexes, Bytes]:
    fixed, free = np.full_like(plain.freedoms, FIXED), np.full((1, 2), BOTH_WAYS, np.uint8)
    return (
        np.concatenate([plain.points, plain.points, [0], *(each.points for each in further)]),
        np.concatenate(
            [*[plain.directions] * 2, [[1, 1j]], *(each.directions for each in further)]
        ),
        np.concatenate([plain.freedoms, fixed, free, *(each.freedoms for each in further)]),
    )
