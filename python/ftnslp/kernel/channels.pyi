"""Fitting paths to a channel."""

from ..model.arrays import Complexes, Reals

def real_sparse_round(
    shapes: Reals, data: Reals, profile: Reals, variance: float
) -> tuple[Reals, float, Reals]:
    """One round of sparse Bayesian learning: the gains, their degrees of freedom, the evidence."""

def complex_sparse_round(
    shapes: Complexes, data: Complexes, profile: Reals, variance: float
) -> tuple[Complexes, float, Reals]: ...
