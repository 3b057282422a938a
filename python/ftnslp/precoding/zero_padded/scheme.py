"""Symbol-level precoding of short blocks behind zeros: the paper's scheme, and look-ahead."""

import copy
from typing import TYPE_CHECKING

import numpy as np

from ...channels.paths import power_profile
from ...model.arrays import ArrayLike, Complexes
from ...model.link import Link, lookahead_samples
from ..labels import in_time_order
from ..scheme import DEFAULT_SETUP, Scheme, Setup
from ..stats import Stats
from ..timing import Timing
from .design import Design
from .stream import BlockStream
from .timing import choose_timing, fixed_timing, meets_the_null

if TYPE_CHECKING:
    from typing_extensions import Self


class ZeroPaddedBlocks(Scheme):
    """Solves each block exactly, against the forward IBI of what was really sent."""

    takes_labels = True
    lookahead = staticmethod(lookahead_samples)
    fixed_timing = staticmethod(fixed_timing)

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        automatic = link.delay == "auto" and link.guard in ("auto", 0)
        if setup.framed and automatic and lookahead_samples(link):
            # With a lead-in and a tail, any delay a little past the main energy serves as well.
            energy = np.cumsum(power_profile(self.taps))
            guard = int(link.guard == link.lookahead == "auto" and meets_the_null(link))
            self.timing = Timing(guard, guard + int(np.searchsorted(energy, 0.7)) + 1)
        else:
            self.timing = choose_timing(link, self.taps, setup.current)
        self._design = Design(link, self.taps, self.timing, setup.solver, restraint=setup.restraint)
        self._stream = BlockStream(self._design)

    def send(self, symbols: np.ndarray, count: int) -> tuple[Complexes, Stats]:
        reach = count - (-self.lookahead(self.link) // self.link.subcarriers)
        return self._stream.send(in_time_order(symbols[:reach]), count)

    def follow(self, previous: "Self") -> None:
        self._stream = previous._stream
        self._stream.redesign(self._design)

    def restarted(self, sent_before: Complexes) -> "Self":
        other = copy.copy(self)
        other._stream = BlockStream(self._design, sent_before.T)
        return other
