"""The C++ kernels, in the fastest builds that this processor runs.

`native` solves short, zero-padded blocks in double precision. `vector` does all that works on
long runs of single-precision samples. `FTNSLP_KERNEL=portable` or `avx2` forces a plainer build.
"""

import importlib
import os
from typing import Any


def _load(kernel: str, instructions: str) -> Any:
    return importlib.import_module(f"._{kernel}_{instructions}", __name__)


def _best() -> str:
    usable, wanted = _load("vector", "portable").instruction_sets(), os.environ.get("FTNSLP_KERNEL")
    return wanted if wanted is not None and wanted in usable else usable[-1]


INSTRUCTIONS = _best()
native = _load("dense", "avx2" if INSTRUCTIONS == "avx512" else INSTRUCTIONS)
vector = _load("vector", INSTRUCTIONS)
