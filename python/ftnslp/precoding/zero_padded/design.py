"""A problem made ready to solve, and how much effort goes into it."""

from typing import Any

import numpy as np

from ...kernel import zero_padded as native
from ...model.arrays import Complexes
from ...model.link import Link, alphabet, lookahead_samples
from ..labels import region_table
from ..scaling import block_limits, normalised
from ..timing import Timing
from .problem import Problem, pose

MAX_ITERATIONS = 1000


class Design:
    """All that is fixed by a link, a channel and a timing. Streams and threads may share one."""

    def __init__(
        self,
        link: Link,
        taps: Complexes,
        timing: Timing,
        solver: str = "native",
        brief: bool = False,
        restraint: float = 0.0,
    ) -> None:
        """A `brief` design is for a few blocks, too few to repay setting up the first guess.

        `restraint` is a price on the square of how far symbols move outward, at unit gain. Only
        the native solver has it.
        """
        self.link, self.taps, self.timing = link, taps, timing
        self._solver = solver
        self._guess_iterations = 0 if brief else _guess_iterations(link)
        self._unit_taps, self.scale = normalised(link, taps)
        # Solvers work at unit gain and unit amplitude, so that their tolerances are absolute.
        self.amplitude = float(np.sqrt(np.mean(link.amplitudes**2)))
        self._windows: dict[int | None, tuple[Problem, Any]] = {}
        self.problem = self.window(None)[0]
        goal: dict[str, Any] = {
            "amplitudes": link.amplitudes / self.amplitude,
            **block_limits(link),
            "restraint": restraint,
            "max_iterations": _iterations(link),
            "guess_iterations": self._guess_iterations,
        }
        self.goal = native.Goal(*region_table(link), **goal) if self._solver == "native" else goal

    def window(self, blocks_left: int | None) -> tuple[Problem, Any]:
        """The problem for `pose`'s `blocks_left`, and its solver."""
        if blocks_left not in self._windows:
            problem = pose(self.link, self._unit_taps, self.timing, blocks_left)
            if self._solver == "native":
                self._windows[blocks_left] = (
                    problem,
                    native.Window(**vars(problem), with_guess=self._guess_iterations > 0),
                )
            else:
                from .reference import ReferenceWindow

                self._windows[blocks_left] = problem, ReferenceWindow(self.link, problem)
        return self._windows[blocks_left]


def _mostly_free(link: Link) -> bool:
    return alphabet(link).moving_share > 0.7


def _iterations(link: Link) -> int:
    if link.work_budget is None:
        return MAX_ITERATIONS
    # With QAM fewer pivots save no time, and cost decibels and the earlier symbols' margin.
    return max(link.work_budget, 0 if _mostly_free(link) else 4)


def _guess_iterations(link: Link) -> int:
    """Of the first guess. Where few points may move, as in QAM, pivots are cheaper than these."""
    if not _mostly_free(link):
        return 0 if link.work_budget is None else 14
    return 10 if lookahead_samples(link) else 14  # a sliding window starts from the last answer
