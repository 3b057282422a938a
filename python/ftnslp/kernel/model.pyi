"""Decisions on a constellation."""

from ..model.arrays import Bytes, Complexes, Integers

def nearest_points(points: Complexes, symbols: Complexes) -> tuple[Integers, float]:
    """The labels, and the largest distance of a symbol from its point."""

class Demapper:
    def __init__(
        self, points: Complexes, directions: Complexes, freedoms: Bytes, bits: int, scale: float
    ) -> None: ...
    def demap(self, symbols: Complexes) -> Bytes:
        """Soft bits, high bit first: 128, plus `scale` times a difference of squared distances."""

def peak_and_gains(taps: Complexes) -> tuple[float, list[float]]:
    """The largest part of any tap, and each user's energy per antenna in units of its square."""
