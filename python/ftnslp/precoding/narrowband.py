"""Our precoders for y = Hx + n, on batches of channels."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, SupportsInt

import numpy as np

from ..kernel import narrowband as native
from ..model.arrays import Bytes, Complexes, Integers, Reals
from ..model.constellation import FIXED, Constellation
from .registry import checked_name

BATCH_WORK = 1 << 26  # K²·(N + L) per kernel call and thread: keeps Ctrl-C alive
SINGULAR = (
    "is singular: a user's row is zero, or a combination of the others. Only rzf and ci-mmse can "
    "serve such a channel"
)
# The points 0 and 1, which may not move. With them the kernel gives a linear precoder's matrix.
_ZERO_AND_ONE = np.array([0j, 1]), np.ones((2, 2), complex), np.full((2, 2), FIXED, np.uint8)


class NarrowbandScheme(NamedTuple):
    """What tells our four apart."""

    moves_points: bool
    regularised: bool


SCHEMES = {
    "slp": NarrowbandScheme(True, False),
    "ci-mmse": NarrowbandScheme(True, True),
    "rzf": NarrowbandScheme(False, True),
    "linear-zf": NarrowbandScheme(False, False),
    "zf": NarrowbandScheme(False, False),  # on a flat channel the two are one
}


def narrowband_scheme(name: object, users: int, antennas: int) -> NarrowbandScheme:
    """One of ours by its name, if it can serve so many users."""
    if (name := checked_name(name)) not in SCHEMES:
        raise ValueError(
            f'the precoder "{name}" needs subcarriers, and the narrowband model has no '
            "subcarriers: use slp, ci-mmse, rzf or linear-zf"
        )
    if users > antennas and not SCHEMES[name].regularised:
        raise ValueError(f'"{name}" cannot serve more users ({users}) than antennas ({antennas})')
    return SCHEMES[name]


def linear_weights(h: Complexes, regularisation: Reals, threads: int) -> Complexes:
    """W = Hᴴ(HHᴴ + λI)⁻¹, (…, N, K), for channels (…, K, N) and λ (…)."""
    return _solved(_ZERO_AND_ONE, h, np.eye(h.shape[-2], dtype=np.int32), regularisation, threads)


def constructive_samples(
    h: Complexes, labels: Integers, points: Constellation, regularisation: Reals, threads: int
) -> Complexes:
    """x = Wu, for the u in the regions of `labels` (…, K, L) that minimises uᴴ(HHᴴ + λI)⁻¹u."""
    regions = points.points, points.directions, points.freedoms
    return _solved(regions, h, labels, regularisation, threads)


def _solved(
    regions: tuple[Complexes, Complexes, Bytes],
    h: Complexes,
    labels: Integers,
    regularisation: Reals,
    threads: int,
) -> Complexes:
    (users, antennas), length = h.shape[-2:], labels.shape[-1]
    batch = np.broadcast_shapes(h.shape[:-2], labels.shape[:-2], regularisation.shape)
    samples = np.empty((math.prod(batch), antennas, length), complex)
    if not samples.size:
        return samples.reshape(*batch, antennas, length)
    channels, label_sets = _picker(h, batch), _picker(labels, batch)
    regularisations = np.broadcast_to(regularisation, batch).flat
    step = max(1, threads * BATCH_WORK // (users**2 * (antennas + length)))
    for first in range(0, len(samples), step):
        jobs = slice(first, first + step)
        (some_h, channel_of), (some_labels, label_of) = channels(jobs), label_sets(jobs)
        choices = channel_of, label_of, regularisations[jobs]
        singular = native.precode(*regions, some_h, some_labels, *choices, samples[jobs], threads)
        if singular >= 0:
            raise SingularChannel(np.unravel_index(first + singular, batch))
    return samples.reshape(*batch, antennas, length)


def _picker(
    matrices: np.ndarray, batch: tuple[int, ...]
) -> Callable[[slice], tuple[np.ndarray, Integers]]:
    """Gives the matrices that some jobs need, and each job's index. Broadcasting copies none."""
    stack = np.ascontiguousarray(matrices).reshape(-1, *matrices.shape[-2:])
    indices = np.broadcast_to(np.arange(len(stack)).reshape(matrices.shape[:-2]), batch).flat

    def pick(jobs: slice) -> tuple[np.ndarray, Integers]:
        chosen = indices[jobs]
        return stack[chosen.min() : chosen.max() + 1], chosen - chosen.min()

    return pick


class SingularChannel(ValueError):
    """No x can serve all users. `index` is the channel's place in its batch."""

    def __init__(self, index: Iterable[SupportsInt]) -> None:
        self.index = tuple(map(int, index))
        super().__init__(self.index)

    def __str__(self) -> str:
        place = f" at index {self.index}" if self.index else ""
        return f"the channel{place} {SINGULAR}"
