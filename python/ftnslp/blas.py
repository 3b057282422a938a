"""Keeping BLAS's threads out of the scheduler's way."""

import contextlib
import functools


@functools.cache
def use_one_blas_thread() -> None:
    """Our matrices are small, and BLAS's spinning threads would starve the flowgraph's."""
    with contextlib.suppress(ImportError):  # then it is only slower; `ftnslp doctor` says so
        import numpy  # noqa: F401  (only a BLAS that is loaded can be limited)
        from threadpoolctl import threadpool_limits

        threadpool_limits(1, "blas")
