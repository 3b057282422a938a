"""The C++ kernel, in the fastest build that this processor runs.

`FTNSLP_KERNEL=portable` forces the build that uses no optional instructions.
"""

import importlib
import os
from typing import Any

native: Any = importlib.import_module("._portable", __name__)
if native.has_avx2() and os.environ.get("FTNSLP_KERNEL") != "portable":
    native = importlib.import_module("._avx2", __name__)


def use_one_blas_thread() -> None:
    """Our matrices are small, and BLAS's spinning threads would starve the scheduler's."""
    from threadpoolctl import threadpool_limits

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for libraries and processes yet to start
    threadpool_limits(1, "blas")
