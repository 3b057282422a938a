"""`linear-zf`: zero forcing on the same blocks, and for the same receiver."""

import dataclasses

from ...model.arrays import ArrayLike
from ...model.link import Link, retargeted
from ..cyclic.scheme import CyclicBlocks
from ..scheme import DEFAULT_SETUP, Setup

ANY_GAP_DB = 400.0


class LinearZeroForcing(CyclicBlocks):
    """x = Hᴴ·A⁻¹·q·s/(C + ℓ) in each bin. The splitting starts there, so this makes no sweep."""

    moves_points = limits_peaks = False
    keeps_regions = False  # the pulse's null may cost it more than the power limit

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        link = retargeted(link, tolerance_db=ANY_GAP_DB, work_budget=None, papr_db="off")
        super().__init__(link, taps, dataclasses.replace(setup, solver="native"))
