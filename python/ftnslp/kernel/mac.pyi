"""Predicting channels, estimating users' costs, and cutting streams into payloads.

Times are in seconds, and errors are shares of a channel's energy.
"""

from collections.abc import Sequence

from ..model.arrays import Bytes, Complexes

class ChannelPredictor:
    """Of one user's taps, (antennas, window). They are `aliased` above α_min."""

    def __init__(self, antennas: int, window: int, aliased: bool = False) -> None: ...
    @property
    def soundings(self) -> int: ...
    @property
    def doppler(self) -> float: ...
    def reach(self, outside: float) -> tuple[int, int]:
        """The first tap and the one after the last, with that share of the power on each side."""

    def align(
        self, taps: Complexes, first: int, scale: float, noise: float, time: float
    ) -> tuple[float, float, float, float]:
        """Hold a sounding, `scale` times the `taps` from `first` on.

        Returns its energy, its gain over the prediction, its mismatch, and the mismatch expected.
        """

    def accept(self, whole: bool) -> None:
        """Add the sounding that is held. Only a `whole` one shows how far the taps reach."""

    def rescale(self, power: float) -> None: ...
    def clear(self) -> None: ...

class UserCosts:
    """The energy of each user's unit symbol, for taps (users, antennas, taps) with those errors."""

    def __init__(
        self, taps: Complexes, errors: Sequence[float], frequencies: Sequence[float]
    ) -> None: ...
    def costs(self) -> list[float]:
        """Of the users that are left."""

    def without(self, user: int) -> list[float]:
        """What the others' would be after `drop(user)`."""

    def drop(self, user: int) -> None:
        """Leave out the one at that place among those that are left."""

def aligned(soundings: Complexes) -> Complexes:
    """Soundings (times, antennas, taps), each at the phase and the delay of the one before."""

def outlook(predictors: Sequence[ChannelPredictor], time: float) -> tuple[list[float], list[float]]:
    """Of each one's prediction for `time`: the mean gain per antenna, and the error."""

def predict(
    predictors: Sequence[ChannelPredictor],
    times: Sequence[float],
    scales: Sequence[float],
    first: int,
    end: int,
) -> Complexes:
    """Each one's taps from `first` up to `end`, times its scale: (times, users, antennas, taps)."""

def expect(predictors: Sequence[ChannelPredictor], time: float) -> None:
    """Note the predictions for `time`, to compare them with the soundings that are made then."""

def cut_payloads(data: bytes, count: int, fields: Sequence[tuple[int, int, int]]) -> Bytes:
    """`data` in `count` rows, after big-endian fields. Each is (first value, step, bytes)."""

def stretches(rows: Bytes, header_bytes: int) -> list[tuple[int, int, int, int, bool]]:
    """Of rows that join up: the first and the end row, the start and the end place, and if last."""
