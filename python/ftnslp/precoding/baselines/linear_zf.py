"""`linear-zf`: zero forcing on the same blocks, and for the same receiver."""

from ..cyclic.scheme import CyclicBlocks


class LinearZeroForcing(CyclicBlocks):
    """x = Hᴴ·(H·Hᴴ)⁻¹·q·s in each bin: `rzf_matrices`, with only enough ε to stay finite."""

    moves_points = limits_peaks = False
    keeps_regions = False  # the pulse's null may cost it more than the power limit
