"""The numeric arrays in a NumPy or MATLAB file. Shapes are known before anything is loaded."""

import contextlib
import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

MAX_VALUES = 1 << 25
_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}
_HDF5_MARK = b"\x89HDF"


class Stored(NamedTuple):
    """An array that is still in its file."""

    shape: tuple[int, ...]
    read: Callable[[], Any]

    def load(self) -> np.ndarray:
        """The array, unless it is too large."""
        if math.prod(self.shape) > MAX_VALUES:
            raise ValueError(
                f"an array of shape {self.shape} is over the limit of {MAX_VALUES} values"
            )
        with _damage_named():
            return np.asarray(self.read())


def array_format(path: Path) -> str | None:
    """One of npy, npz, mat5 and mat73, by the file's first bytes; None for anything else."""
    with path.open("rb") as file:
        start = file.read(516)
    if _HDF5_MARK in (start[:4], start[512:]):
        return "mat73"
    marks = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"PK\x05\x06": "npz", b"MATLAB ": "mat5"}
    return next((kind for mark, kind in marks.items() if start.startswith(mark)), None)


def list_arrays(path: Path, kind: str) -> dict[str, Stored]:
    """By name. A field of a MATLAB struct is named struct.field."""
    with _damage_named():
        return dict({"npy": _npy, "npz": _npz, "mat5": _mat5, "mat73": _mat73}[kind](path))


@contextlib.contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise ValueError(f"the file is damaged or cut short ({error})") from None


def _numeric_shape(file: IO[bytes]) -> tuple[int, ...] | None:
    version = np.lib.format.read_magic(file)
    header = (
        np.lib.format.read_array_header_1_0
        if version[0] == 1
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = header(file)
    return shape if dtype.kind in "iufc" else None  # objects would have to be unpickled


def _npy(path: Path) -> Iterator[tuple[str, Stored]]:
    with path.open("rb") as file:
        if (shape := _numeric_shape(file)) is not None:
            yield "array", Stored(shape, partial(np.load, path, allow_pickle=False))


def _npz(path: Path) -> Iterator[tuple[str, Stored]]:
    def read(member: str) -> np.ndarray:
        with np.load(path, allow_pickle=False) as archive:
            return archive[member]

    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as file:
                if member.endswith(".npy") and (shape := _numeric_shape(file)) is not None:
                    yield member.removesuffix(".npy"), Stored(shape, partial(read, member))


def _mat5(path: Path) -> Iterator[tuple[str, Stored]]:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> np.ndarray:
        return loadmat(path, variable_names=[name], appendmat=False)[name]

    for name, shape, kind in whosmat(path, appendmat=False):
        if kind in _MATLAB_NUMBERS:
            yield name, Stored(shape, partial(read, name))
        elif kind == "struct" and shape == (1, 1):
            record = read(name)[0, 0]
            for field in record.dtype.names or ():
                if isinstance(value := record[field], np.ndarray) and value.dtype.kind in "iufc":
                    yield f"{name}.{field}", Stored(value.shape, value.view)


def _mat73(path: Path) -> Iterator[tuple[str, Stored]]:
    import h5py

    def read(name: str) -> np.ndarray:
        with h5py.File(path, "r") as file:
            values = file[name][()]
        return np.transpose(values["real"] + 1j * values["imag"] if values.dtype.names else values)

    with h5py.File(path, "r") as file:
        items: list[tuple[str, Any]] = []
        file.visititems(lambda name, item: items.append((name, item)))
        for name, item in items:
            if isinstance(item, h5py.Dataset) and not name.startswith("#"):
                kind = item.attrs.get("MATLAB_class", "double")
                plain = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
                if (
                    plain
                    and (kind.decode() if isinstance(kind, bytes) else kind) in _MATLAB_NUMBERS
                ):
                    # MATLAB stores its axes in reverse.
                    yield name.replace("/", "."), Stored(item.shape[::-1], partial(read, name))
