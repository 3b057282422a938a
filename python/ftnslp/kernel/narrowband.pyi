"""Symbol-level precoding on flat channels, in double precision."""

from ..model.arrays import Bytes, Complexes, Integers, Reals

def precode(
    points: Complexes,
    directions: Complexes,
    freedoms: Bytes,
    channels: Complexes,
    labels: Integers,
    channel_of: Integers,
    label_of: Integers,
    regularisation: Reals,
    samples: Complexes,
    threads: int,
) -> int:
    """Write `samples` (jobs, N, L). Returns the first job whose channel is singular, or -1."""
