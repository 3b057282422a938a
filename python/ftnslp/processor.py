"""The processor's cores: how many we have, and keeping BLAS's threads off them."""

import contextlib
import functools
import os


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0))


@functools.cache
def use_one_blas_thread() -> None:
    """Our matrices are small, and BLAS's spinning threads would starve the flowgraph's."""
    with contextlib.suppress(ImportError):  # then it is only slower; `ftnslp doctor` says so
        import numpy  # noqa: F401  (only a BLAS that is loaded can be limited)
        from threadpoolctl import threadpool_limits

        threadpool_limits(1, "blas")
