"""`rzf`: regularised zero forcing on the same blocks, and for the same receiver."""

from .ci_mmse import CiMmse
from .linear_zf import LinearZeroForcing


class RegularisedZeroForcing(LinearZeroForcing, CiMmse):
    """`linear-zf` with `ci-mmse`'s ε in A: the linear precoder of least mean squared error."""
