"""The C++ kernels, one module per subject, in the fastest installed build that runs here.

`FTNSLP_KERNEL=portable` or `avx2` asks for a plainer build. The .pyi files describe the modules.
"""

import importlib
import importlib.util
import os
from typing import TYPE_CHECKING, Any


def _load(name: str) -> Any:
    return importlib.import_module(f".{name}", __name__)


def instruction_sets() -> list[str]:
    """The installed builds that this processor runs, with the fastest last."""
    supported = _load("_processor").INSTRUCTION_SETS.split()
    return [each for each in supported if importlib.util.find_spec(f"._simd_{each}", __name__)]


def _best() -> str:
    usable, wanted = instruction_sets(), os.environ.get("FTNSLP_KERNEL")
    if not usable:
        raise ImportError(
            "gr-ftnslp was built for a processor with other vector instructions than this one: "
            "build it again on this machine, or install a wheel, which runs on every processor"
        )
    return wanted if wanted is not None and wanted in usable else usable[-1]


INSTRUCTIONS = _best()
_eigen = _load("_eigen_avx2" if INSTRUCTIONS == "avx512" else f"_eigen_{INSTRUCTIONS}")
_simd = _load(f"_simd_{INSTRUCTIONS}")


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
