"""The C++ kernels, one module per subject, in the fastest build that this processor runs.

`FTNSLP_KERNEL=portable` or `avx2` forces a plainer build. The .pyi files here describe the modules.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any


def _load(library: str, instructions: str) -> Any:
    return importlib.import_module(f"._{library}_{instructions}", __name__)


def instruction_sets() -> list[str]:
    """The builds that this processor runs, with the fastest last."""
    return list(_load("simd", "portable").instruction_sets())


def _best() -> str:
    usable, wanted = instruction_sets(), os.environ.get("FTNSLP_KERNEL")
    return wanted if wanted is not None and wanted in usable else usable[-1]


INSTRUCTIONS = _best()
_eigen = _load("eigen", "avx2" if INSTRUCTIONS == "avx512" else INSTRUCTIONS)
_simd = _load("simd", INSTRUCTIONS)


def parallel_seconds() -> float:
    """The processor time so far in those kernels that several threads can run at once."""
    return float(_eigen.parallel_seconds() + _simd.parallel_seconds())


if TYPE_CHECKING:
    from . import (
        channels,
        cyclic,
        front_end,
        ldpc,
        mac,
        model,
        narrowband,
        phy,
        waveform,
        zero_padded,
    )
else:
    channels, narrowband, zero_padded = _eigen.channels, _eigen.narrowband, _eigen.zero_padded
    model, waveform, cyclic = _simd.model, _simd.waveform, _simd.cyclic
    front_end, phy, ldpc, mac = _simd.front_end, _simd.phy, _simd.ldpc, _simd.mac

__all__ = [
    "channels",
    "cyclic",
    "front_end",
    "ldpc",
    "mac",
    "model",
    "narrowband",
    "phy",
    "waveform",
    "zero_padded",
]
