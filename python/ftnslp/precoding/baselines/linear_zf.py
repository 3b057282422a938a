"""`linear-zf`: zero forcing on the same blocks, and for the same receiver."""

from ...model.arrays import Flags
from ..cyclic.scheme import CyclicBlocks
from ..stats import Stats

NULL = (
    ". Zero forcing cannot invert the null that the pulse's spectrum has at alpha_min: raise "
    "alpha, or use rzf"
)


class LinearZeroForcing(CyclicBlocks):
    """x = Hᴴ·(H·Hᴴ)⁻¹·q·s in each bin: `rzf_matrices`, with only enough ε to stay finite."""

    moves_points = limits_peaks = False

    def shortfall(self, stats: Stats, served: Flags | bool = True) -> str:
        message = super().shortfall(stats, served)
        near_null = self.link.alpha < 1.05 * self.link.min_alpha
        return message and message + NULL * near_null
