"""The numeric arrays in a NumPy, MATLAB or HDF5 file. Shapes are known before any is loaded."""

import contextlib
import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from . import mat5

MAX_VALUES = 1 << 25
_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}
_COMPLEX_FIELDS = {("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")}
_MAX_CELLS = 1 << 20
_HDF5_MARK = b"\x89HDF"


class Stored(NamedTuple):
    """An array that is still in its file."""

    shape: tuple[int, ...]
    read: Callable[[], Any]
    parts: tuple[str, ...] = ()  # where it is made of two stored arrays, what those are

    def load(self) -> np.ndarray:
        """The array, unless it is too large."""
        check_size(self.shape)
        with damage_named():
            return np.asarray(self.read())


def check_size(shape: tuple[int, ...]) -> None:
    """Refuse an array of more values than a CSI file may hold."""
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(f"an array of shape {shape} is over the limit of {MAX_VALUES} values")


def array_format(path: Path) -> str | None:
    """One of npy, npz, mat5, mat73 and hdf5, by the file's first bytes; None for anything else."""
    with path.open("rb") as file:
        start = file.read(516)
    if _HDF5_MARK in (start[:4], start[512:]):
        return "mat73" if start.startswith(b"MATLAB") else "hdf5"
    marks = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"PK\x05\x06": "npz", b"MATLAB ": "mat5"}
    return next((kind for mark, kind in marks.items() if start.startswith(mark)), None)


def list_arrays(path: Path, kind: str) -> dict[str, Stored]:
    """By name. A field of a MATLAB struct is named struct.field."""
    hdf5 = partial(_hdf5, matlab=kind == "mat73")
    with damage_named():
        return dict({"npy": _npy, "npz": _npz, "mat5": _mat5}.get(kind, hdf5)(path))


@contextlib.contextmanager
def damage_named() -> Iterator[None]:
    """Turn a library's failure on a file into a ValueError."""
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
    for name, start, found in mat5.find_arrays(path):
        yield name, Stored(found.shape, partial(mat5.read_array, path, start, found))


def _hdf5(path: Path, matlab: bool) -> Iterator[tuple[str, Stored]]:
    import h5py

    def read(places: list[Any], shape: tuple[int, ...], reverse: bool) -> np.ndarray:
        with h5py.File(path, "r") as file:
            arrays = [_complex(file[place][()]) for place in places]
        arrays = [each.T if reverse else each for each in arrays]
        return (arrays[0] if len(arrays) == 1 else np.stack(arrays)).reshape(shape)

    with h5py.File(path, "r") as file:
        items: list[tuple[str, Any]] = []
        file.visititems(lambda name, item: items.append((name, item)))
        for name, item in items:
            if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.shape is None:
                continue
            places, members, outer = [name], [item], []
            if h5py.check_ref_dtype(item.dtype) and 0 < item.size <= _MAX_CELLS:  # a cell
                places = list(item[()].ravel())
                members = [file[place] for place in places]
                outer = [size for size in item.shape if size > 1]
            numeric = all(isinstance(each, h5py.Dataset) and _numeric(each) for each in members)
            if numeric and len({each.shape for each in members}) == 1:
                reverse = matlab or "MATLAB_class" in item.attrs  # only MATLAB reverses its axes
                shape = (*outer, *members[0].shape[:: -1 if reverse else 1])
                yield name.replace("/", "."), Stored(shape, partial(read, places, shape, reverse))


def _numeric(dataset: Any) -> bool:
    kind = dataset.attrs.get("MATLAB_class", "double")
    fields = tuple(name.lower() for name in dataset.dtype.names or ())
    plain = dataset.dtype.kind in "iufc" or fields in _COMPLEX_FIELDS
    known = (kind.decode() if isinstance(kind, bytes) else kind) in _MATLAB_NUMBERS
    return plain and known and "MATLAB_empty" not in dataset.attrs


def _complex(values: np.ndarray) -> np.ndarray:
    names = values.dtype.names
    return values[names[0]] + 1j * values[names[1]] if names else values
