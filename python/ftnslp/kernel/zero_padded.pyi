"""The exact solver of zero-padded blocks, in double precision."""

from ..model.arrays import ArrayLike, Bytes, Complexes, Flags, Integers, Reals

class Goal:
    """What the users are to receive, and what may be spent on it."""

    def __init__(
        self,
        points: Complexes,
        directions: Complexes,
        freedoms: Bytes,
        amplitudes: Reals,
        energy_limit: float,
        sample_limit: float,
        restraint: float,
        max_iterations: int,
        guess_iterations: int,
    ) -> None: ...

class Carry:
    """What one window's solution hands to the next."""

    def __init__(self) -> None: ...

class Window:
    """A factorised problem. The arguments are the fields of zero_padded/problem.py's `Problem`."""

    def __init__(
        self,
        taps: Complexes,
        block: int,
        period: int,
        earlier: int,
        past: int,
        received: Integers,
        sent: Integers,
        regularisation: Reals,
        cross_energy: bool,
        correlation: Reals,
        ridge: float,
        with_guess: bool,
    ) -> None: ...
    def run(
        self, goal: Goal, blocks: int, labels: Integers, stream: Complexes, carry: Carry
    ) -> tuple[Reals, Integers, Integers, Flags, Reals, Reals]:
        """Write `stream`. Returns by block: energy, iterations, level, optimal, seconds, misses."""

def channel_matrix(taps: Complexes, received: ArrayLike, sent: ArrayLike) -> Complexes:
    """From the samples at the times `sent` to the users at the times `received`."""
