"""The solver of cyclic blocks, in single precision."""

from ..model.arrays import Bytes, Complexes, Flags, Integers, Reals

class PeakGoal:
    """The limit on each antenna's amplitude. `root` is the pulse's spectrum in 2M bins."""

    def __init__(
        self, root: Reals, limit: float, price: float, slack: float, rounds: int
    ) -> None: ...

class Goal:
    """What the users are to receive, and what may be spent on it. `linear` moves no point."""

    def __init__(
        self,
        points: Complexes,
        directions: Complexes,
        freedoms: Bytes,
        users: Integers,
        amplitudes: Reals,
        energy_limit: float,
        sample_limit: float,
        restraint: float,
        tolerance: float,
        budget: int,
        linear: bool,
        peaks: PeakGoal | None = None,
    ) -> None: ...

class Bins:
    """The factorised matrices of each bin, for one channel. Threads may share them."""

    def __init__(
        self,
        taps: Complexes,
        shift: int,
        pulse: Reals,
        ridge: float,
        min_regularisation: float,
        regularisation: float,
        free_share: float,
        outward_share: float,
    ) -> None: ...
    def run(
        self, goal: Goal, labels: Integers, samples: Complexes, gain: float, threads: int
    ) -> tuple[Reals, Integers, Reals, Flags, Flags, Reals, Reals, Reals, bool]:
        """Write `samples` (B, N, M) for `labels` (B, K, M).

        Returns the fields of `Stats`, and then whether the budget left any block's samples over
        their limit. In place of the margins it gives (3, B, K) of the misses over q: the largest,
        the mean along the point, and the mean square.
        """

def time_transforms(size: int, count: int, by_fftw: bool = False) -> float:
    """The seconds that so many of the solver's transforms take, or of FFTW's."""
