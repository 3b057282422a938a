"""Constellations: their points, decisions and constructive regions."""

import functools
from typing import Protocol, TypeAlias

import numpy as np

from ..kernel import model as native
from .arrays import ArrayLike, Bytes, Complexes, Integers, Reals
from .checks import choice

MAX_POINTS = 256  # a label is one byte
FIXED, OUTWARD, BOTH_WAYS = range(3)  # how far a point may move along a direction


class _HasPoints(Protocol):
    def points(self) -> ArrayLike: ...


# A name, a list of points or of [real, imag] pairs, or a `digital.constellation`.
ConstellationLike: TypeAlias = str | ArrayLike | _HasPoints


class Constellation:
    """Points of unit mean power. A point's index is its label, whose bits are its Gray code.

    The region of point s is where Re(conj(s − s')·(y − s)) ≥ 0 for every other point s'. It is
    held as s + t₀·directions[0] + t₁·directions[1], with `freedoms` limiting each t.
    """

    def __init__(self, points: Complexes) -> None:
        self.points = points / np.sqrt(np.mean(np.abs(points) ** 2))
        self.points.flags.writeable = False
        self.bits = float(np.log2(len(points)))
        distances = np.abs(self.points[:, None] - self.points)
        self.min_distance = float(np.min(distances + 4 * np.eye(len(points))))
        if self.min_distance < 1e-4:
            raise ValueError("constellation has two points in the same place")
        regions = [
            _region(point - np.delete(self.points, index))
            for index, point in enumerate(self.points)
        ]
        self.directions = np.array([directions for directions, _ in regions])
        self.freedoms = np.array([freedoms for _, freedoms in regions], np.uint8)
        self.moving_share = float(np.mean(self.freedoms != FIXED))  # of the coordinates

    def decide(self, received: Complexes) -> Integers:
        """The label of the point nearest to each of `received`."""
        return native.nearest_points(self.points, received)[0]

    def clearance(self, received: Complexes, labels: Integers) -> Reals:
        """How far `received` is inside its label's decision region, in half minimum distances."""
        own = self.points[labels]
        nearest = np.full(received.shape, np.inf)
        for shift in range(1, len(self.points)):
            away = self.points - np.roll(self.points, shift)
            normal = (away.conj() / np.abs(away))[labels]
            distance = (normal * (received - own)).real + np.abs(away)[labels] / 2
            np.minimum(nearest, distance, out=nearest)
        return nearest / (self.min_distance / 2)

    def soft_bytes(self, received: Complexes, scale: float) -> Bytes:
        """Max-log soft bits, high bit first: about 128 ± `scale` on target, + for a one.

        They compare distances to the regions and not to the points, since a symbol that
        interference has pushed outward is no less likely for it.
        """
        return self.demapper(scale).demap(received)

    def demapper(self, scale: float) -> native.Demapper:
        """The kernel's object that gives `soft_bytes`."""
        regions = self.points, self.directions, self.freedoms
        return native.Demapper(*regions, round(self.bits), scale / self.min_distance**2)

    def outline(self, reach: float = 3.0, steps: int = 60) -> Complexes:
        """Points along the regions' edges, out to `reach`, for drawing: (edges, steps)."""
        edges = [np.full(steps, point) for point in self.points]
        for point, directions, freedoms in zip(
            self.points, self.directions, self.freedoms, strict=True
        ):
            for direction, freedom in zip(directions, freedoms, strict=True):
                if freedom == BOTH_WAYS or (freedom == OUTWARD and BOTH_WAYS not in freedoms):
                    start = -reach if freedom == BOTH_WAYS else 0
                    edges.append(point + direction * np.linspace(start, reach, steps))
        return np.array(edges)

    def labels(self, symbols: Complexes) -> Integers:
        """The labels of `symbols`, each of which must be a point."""
        labels, distance = native.nearest_points(self.points, symbols)
        if np.isnan(distance):
            raise ValueError("symbols contain NaN or infinity")
        if distance > 1e-3:
            raise ValueError(
                f"a symbol lies {distance:.3g} from the nearest point of the link's constellation "
                "(link.points, which have unit mean power)"
            )
        return labels


def _region(away: Complexes) -> tuple[tuple[complex, complex], tuple[int, int]]:
    """The cone of moves that have a non-negative component along each of `away`."""
    tolerance = 1e-5  # GNU Radio's constellations come in single precision
    angles = np.sort(np.angle(away))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    widest = int(np.argmax(gaps))
    first = np.exp(1j * angles[(widest + 1) % len(angles)])
    last = np.exp(1j * angles[widest])
    spread = 2 * np.pi - gaps[widest]
    if spread < tolerance:  # the end of a line: a half-plane
        return (first, 1j * first), (OUTWARD, BOTH_WAYS)
    if spread < np.pi - tolerance:  # a corner: a cone
        return (1j * first, -1j * last), (OUTWARD, OUTWARD)
    if spread < np.pi + tolerance:  # an edge: a ray, or a line if all points are on it
        on_a_line = np.sum(gaps > np.pi - tolerance) == 2
        return (1j * first, first), (BOTH_WAYS if on_a_line else OUTWARD, FIXED)
    return (1, 1j), (FIXED, FIXED)


def _gray_labelled(neighbours: np.ndarray) -> np.ndarray:
    order = np.arange(len(neighbours))
    return neighbours[np.argsort(order ^ (order >> 1))]


def _psk(count: int) -> Complexes:
    return _gray_labelled(np.exp(1j * np.pi * (2 * np.arange(count) + 1) / count))


def _qam(side: int) -> Complexes:
    levels = _gray_labelled(np.arange(1.0 - side, side, 2))
    return (levels[:, None] + 1j * levels).ravel()


def _apsk16() -> Complexes:
    """4 + 12 points at DVB-S2's radius ratio for rate 3/4, Gray-labelled around each ring."""
    quadrant = np.array([2.85, 2.85, 2.85, 1]) * np.exp(1j * np.radians([45, 15, 75, 45]))
    return np.stack([quadrant, quadrant.conj(), -quadrant.conj(), -quadrant], axis=1).ravel()


def _apsk32() -> Complexes:
    """4 + 12 + 16 points, with DVB-S2's labels and its radius ratios for rate 3/4."""
    radii = np.array([2.84] * 8 + [5.27] * 8 + [2.84, 1] * 4 + [5.27] * 8)
    degrees: list[list[float]] = [
        [45, 75, -45, -75, 135, 105, -135, -105],
        [22.5, 67.5, -45, -90, 135, 90, -157.5, -112.5],
        [15, 45, -15, -45, 165, 135, -165, -135],
        [0, 45, -22.5, -67.5, 157.5, 112.5, 180, -135],
    ]
    return radii * np.exp(1j * np.radians(degrees).ravel())


NAMED = {
    "bpsk": np.array([1, -1], complex),
    "qpsk": _psk(4),
    "8psk": _psk(8),
    "16qam": _qam(4),
    "64qam": _qam(8),
    "256qam": _qam(16),
    "16apsk": _apsk16(),
    "16psk": _psk(16),
    "32apsk": _apsk32(),
}


def canonical(description: ConstellationLike) -> str | tuple[complex, ...]:
    """`description` as a key."""
    if isinstance(description, str):
        return choice("constellation", description, NAMED)
    if callable(listed := getattr(description, "points", None)):
        description = listed()
    try:
        points = np.array(description, complex)
    except (TypeError, ValueError):
        points = np.empty(0, complex)
    if points.ndim == 2 and points.shape[1] == 2:
        points = points[:, 0] + 1j * points[:, 1]
    if points.ndim != 1 or not 2 <= len(points) <= MAX_POINTS:
        raise ValueError(
            f"constellation must be one of {', '.join(NAMED)}, or 2 to {MAX_POINTS} points"
        )
    if not np.isfinite(points).all() or not points.any():
        raise ValueError("constellation points must be finite (no NaN) and not all zero")
    return tuple(map(complex, points))


@functools.lru_cache(maxsize=64)
def constellation(key: str | tuple[complex, ...]) -> Constellation:
    """The constellation for a key from `canonical`."""
    return Constellation(NAMED[key] if isinstance(key, str) else np.array(key))
