"""Complex samples in stretches of a file, of any of SigMF's types."""

import bisect
import itertools
import re
from pathlib import Path

import numpy as np

from ...model.checks import letters

DATATYPE = re.compile(r"c(f64|f32|i32|i16|i8|u32|u16|u8)(_le|_be)?")
_OTHER_NAMES = {  # UHD's, SoapySDR's and NumPy's
    **{f"fc{bits}": f"cf{bits}" for bits in (32, 64)},
    **{f"{prefix}{bits}": f"ci{bits}" for prefix in ("sc", "cs") for bits in (8, 16, 32)},
    **{"short": "ci16", "float": "cf32", "double": "cf64"},
    **{"int8": "ci8", "uint8": "cu8", "int16": "ci16", "complex64": "cf32", "complex128": "cf64"},
}
_PROBES, _PROBE_BYTES = 16, 1 << 14


def sample_type(name: str) -> str | None:
    """SigMF's name for a type such as sc16 or ci16_be; None if it is not one."""
    plain = letters(name)
    match = re.fullmatch(r"(c[fiu]\d+)(le|be)?", _OTHER_NAMES.get(plain, plain))
    return f"{match[1]}_{match[2] or 'le'}" if match and DATATYPE.fullmatch(match[1]) else None


class Dataset:
    """Interleaved channels, in `stretches` of a file: each an offset and a size in bytes."""

    def __init__(
        self, path: Path, datatype: str, channels: int, stretches: list[tuple[int, int]]
    ) -> None:
        self.path, self.datatype, self.channels = path, datatype, channels
        order, bits = ">" if datatype.endswith("_be") else "<", datatype[2:].split("_")[0]
        self._component = np.dtype(f"{order}{datatype[1]}{int(bits) // 8}")
        self.step = 2 * channels * self._component.itemsize
        self._offsets = [offset for offset, _ in stretches]
        self._starts = [0, *itertools.accumulate(size // self.step for _, size in stretches)]
        self.length = self._starts[-1]
        self.ragged = any(size % self.step for _, size in stretches)

    def read(self, start: int, count: int) -> np.ndarray:
        """`count` samples from `start` on, as (channels, count)."""
        kind, end = self._component, min(start + count, self.length)
        parts: list[np.ndarray] = [np.zeros(0, kind)]
        while start < end:
            index = bisect.bisect_right(self._starts, start) - 1
            offset = self._offsets[index] + (start - self._starts[index]) * self.step
            taken = min(end, self._starts[index + 1]) - start
            parts.append(np.fromfile(self.path, kind, 2 * self.channels * taken, offset=offset))
            start += taken
        with np.errstate(all="ignore"):  # as when another type is read as floats
            values = np.concatenate(parts).astype(np.float32)
        if kind.kind != "f":
            values = values / np.float32(2 ** (8 * kind.itemsize - 1)) - (kind.kind == "u")
        return values.view(np.complex64).reshape(-1, self.channels).T

    def likely_type(self) -> str | None:
        """The little-endian type that the bytes look like, if they show one."""
        size = self.path.stat().st_size - self._offsets[0]
        places = range(0, size, max(size // _PROBES // 16 * 16, _PROBE_BYTES))
        probes = [
            np.fromfile(self.path, np.uint8, _PROBE_BYTES, offset=self._offsets[0] + place)
            for place in places
        ]
        data = np.frombuffer(
            b"".join(each[: len(each) // 16 * 16].tobytes() for each in probes), "u1"
        )
        if np.count_nonzero(data) < 256:
            return None
        # Integers read as floats are absurdly large or small.
        for name, kind in (("cf32_le", "<f4"), ("cf64_le", "<f8")):
            with np.errstate(invalid="ignore"):
                sizes = np.abs(data.view(kind)[data.view(kind) != 0])
                if np.mean((sizes > 1e-15) & (sizes < 1e6)) > 0.97:
                    return name
        # A 16-bit number's low byte is more spread than its high one, while I and Q are alike.
        low, high = np.abs(data.view("i1").reshape(-1, 2).astype(float)).mean(axis=0)
        if low > 1.15 * high:
            return "ci16_le"
        return "cu8_le" if np.abs(data - 127.5).mean() < (low + high) / 2 else "ci8_le"
