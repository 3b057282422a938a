"""Channels in files: as taps, as paths with delays, or as frequency responses."""

import dataclasses
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..channels.fitting import paths_from_response, paths_from_taps
from ..channels.paths import Paths, checked_taps, equivalent_taps, finite_array
from ..model.checks import MAX_ANTENNAS, MAX_TAPS, choice, letters, real, unknown, whole
from ..model.link import Link
from .arrays import Stored, array_format, list_arrays
from .csi_table import AXIS_NAMES, read_table
from .link_file import naming

CSI_HINTS = ("variable", "axes", "kind", "spacing", "users", "antennas")
KINDS = {"taps": None, "paths": "delays", "response": "frequencies"}
MAX_FREQUENCIES = 16384
_VALUE_NAMES = {"taps", "h", "gains", "csi", "channel", "response"}
_AXES = ("snapshot", "user", "antenna", "tap")
_AXES_HINT = "say what its axes are with --csi-axes (axes= in Python), such as tap,user,antenna"


@dataclasses.dataclass(frozen=True, eq=False)
class Csi:
    """Snapshots of a channel. `values` is (snapshots, K, N, last).

    The last axis runs over `frequencies` in Hz, over paths at `delays` in seconds or, where
    there are neither, over equivalent taps at T_s.
    """

    values: np.ndarray
    frequencies: np.ndarray | None = None
    delays: np.ndarray | None = None

    @property
    def users(self) -> int:
        """K."""
        return self.values.shape[1]

    @property
    def antennas(self) -> int:
        """N."""
        return self.values.shape[2]

    @property
    def kind(self) -> str:
        """One of "response", "paths" and "taps"."""
        if self.frequencies is not None:
            return "response"
        return "taps" if self.delays is None else "paths"

    def paths(self, link: Link, snapshot: int = 0) -> Paths:
        """One snapshot as physical paths."""
        values = self._snapshot(snapshot)
        if self.frequencies is not None:
            return paths_from_response(link, values, self.frequencies)
        return paths_from_taps(link, values) if self.delays is None else Paths(values, self.delays)

    def taps(self, link: Link, snapshot: int = 0) -> np.ndarray:
        """One snapshot as the taps that `Precoder` takes."""
        if self.kind == "taps":
            return checked_taps(link, self._snapshot(snapshot))
        return equivalent_taps(link, self.paths(link, snapshot))

    def _snapshot(self, snapshot: int) -> np.ndarray:
        return self.values[whole("snapshot", snapshot, 0, len(self.values) - 1)]


def load_csi(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    axes: str | None = None,
    kind: str | None = None,
    spacing: float | None = None,
    users: int | None = None,
    antennas: int | None = None,
) -> Csi:
    """Read a .npy, .npz, MATLAB or CSV file. The keywords settle what the file leaves open.

    Args:
        path: the file.
        variable: the array that holds the channel.
        axes: the array's axes in order, from snapshot, user, antenna and tap (the last also
            stands for paths and subcarriers), with commas.
        kind: "taps", "paths" or "response".
        spacing: in Hz, for a response with no frequencies: even, rising and centred on 0.
        users: K, for a bare column of values in the order user, antenna, tap.
        antennas: N, likewise.
    """
    with naming(path) as file:
        arrays, matlab = _arrays(file)
        name = _variable(arrays, variable)
        values = arrays[name]
        kind = "response" if kind is None and spacing is not None else kind
        kind, axis = _last_axis(arrays, name, None if kind is None else choice("kind", kind, KINDS))
        if axes is None and len(values.shape) == 1:
            values = _unflattened(values, users, antennas)
        order = _order(name, values.shape, axes, None if axis is None else len(axis), matlab)
        shape = dict(zip(order, (*values.shape, 1, 1, 1, 1), strict=False))
        snapshots, *_, length = sizes = [shape.get(each, 1) for each in _AXES]
        _check_sizes(name, values.shape, sizes, kind)
        if kind == "response" and axis is None:
            if spacing is None:
                raise ValueError(
                    "a response needs frequencies: store freq_hz, or give --csi-spacing"
                )
            axis = (np.arange(length) - length // 2) * real("spacing", spacing, 1e-3, 1e12)
        if axis is not None and len(axis) != length:
            raise ValueError(
                f"{name} has {length} values a link, but there are {len(axis)} {KINDS[kind]}"
            )
        array = finite_array("CSI values", values.load(), complex).reshape(list(shape.values()))
        array = array.transpose([order.index(each) for each in _AXES if each in order])
        array = np.ascontiguousarray(array).reshape(snapshots, *sizes[1:])
        return Csi(array, *((axis, None) if kind == "response" else (None, axis)))


def _arrays(file: Path) -> tuple[dict[str, Stored], bool]:
    if kind := array_format(file):
        return list_arrays(file, kind), kind.startswith("mat")
    if file.suffix.lower() in (".npy", ".npz", ".mat"):
        raise ValueError(f"it is empty, damaged, or not a {file.suffix} file")
    return {name: Stored(each.shape, each.view) for name, each in read_table(file).items()}, False


def _short(name: str) -> str:
    return letters(name.rsplit(".")[-1])


def _variable(arrays: dict[str, Stored], variable: str | None) -> str:
    if variable is not None:
        if variable not in arrays:
            raise unknown("variable", variable, arrays)
        return variable
    others = [name for name in arrays if _short(name) not in AXIS_NAMES]
    if not others:
        raise ValueError("it holds no array of numbers (objects and pickles are never loaded)")
    candidates = [name for name in others if _short(name) in _VALUE_NAMES]
    candidates = candidates or [name for name in others if max(arrays[name].shape, default=1) > 1]
    if len(candidates or others) > 1:
        found = ", ".join(f"{name} {arrays[name].shape}" for name in others)
        raise ValueError(f"found {found}: choose one with --csi-variable (variable= in Python)")
    return (candidates or others)[0]


def _last_axis(
    arrays: dict[str, Stored], name: str, kind: str | None
) -> tuple[str, np.ndarray | None]:
    """The kind of CSI, and the frequencies or delays that go with it."""
    kind = "taps" if kind is None and _short(name) == "taps" else kind
    found = {each: AXIS_NAMES[_short(each)] for each in arrays if _short(each) in AXIS_NAMES}
    found = {each: axis for each, axis in found.items() if kind is None or KINDS[kind] == axis[0]}
    if len(found) > 1:
        raise ValueError(
            f"found {' and '.join(found)} beside {name}: say whether it is taps, paths or a "
            "response with --csi-kind (kind= in Python), and keep one such variable for it"
        )
    for each, (meaning, unit) in found.items():
        axis = finite_array(meaning, np.real(arrays[each].load()), float).ravel() * unit
        return "paths" if meaning == "delays" else "response", axis
    if kind == "paths":
        raise ValueError("paths need their delays: store a variable delays, in seconds")
    return kind or "taps", None


def _unflattened(values: Stored, users: Any, antennas: Any) -> Stored:
    count = values.shape[0]
    if users is None or antennas is None:
        raise ValueError(
            f"it is a bare column of {count} values: give --users and --antennas (users= and "
            "antennas= in Python), and it is read in the order user, antenna, tap"
        )
    links = whole("users", users, 1, MAX_ANTENNAS) * whole("antennas", antennas, 1, MAX_ANTENNAS)
    if count % links:
        raise ValueError(f"its {count} values do not divide among {users} × {antennas} links")
    shape = int(users), int(antennas), count // links
    return Stored(shape, lambda: values.read().reshape(shape))


def _order(
    name: str, shape: tuple[int, ...], axes: str | None, length: int | None, matlab: bool
) -> list[str]:
    """The names of the axes. There may be more than `shape` has: MATLAB drops trailing ones."""
    if axes is not None:
        words = {"path": "tap", "subcarrier": "tap", "frequency": "tap", **{a: a for a in _AXES}}
        order = [words[choice("axis", word, words)] for word in str(axes).split(",")]
        if len(set(order)) < len(order) or len(order) < len(shape):
            raise ValueError(f'axes "{axes}" must name each axis of {name} {shape} once')
        return order
    if not 2 <= len(shape) <= 4:
        raise ValueError(f"{name} has shape {shape}, not 2 to 4 axes")
    usual = {2: _AXES[1:3], 3: _AXES[1:], 4: _AXES}[len(shape)]
    readings = [list(usual)]
    if len(shape) == 4 and matlab:
        readings.append([*_AXES[1:], "snapshot"])
    if length == 1 and len(shape) == 3 and shape[2] > 1:
        readings = [list(_AXES[:3])]
    elif length is not None and len(shape) > 2:
        # The frequencies or delays show which axis is theirs.
        fitting = [order for order in readings if shape[order.index("tap")] == length]
        moved = [
            [*usual[:i], "tap", *usual[i:-1]] for i, size in enumerate(shape) if size == length
        ]
        readings = fitting or moved or readings
    possible = [o for o in readings if shape[o.index("user")] <= shape[o.index("antenna")]]
    if len(possible) > 1:
        options = " or ".join(",".join(order) for order in possible)
        raise ValueError(f"{name} has shape {shape}, which may be {options}: {_AXES_HINT}")
    return (possible or readings)[0]


def _check_sizes(name: str, shape: tuple[int, ...], sizes: list[int], kind: str) -> None:
    _, users, antennas, length = sizes
    if 0 in sizes:
        raise ValueError(f"{name} is empty: its shape is {shape}")
    if not users <= antennas <= MAX_ANTENNAS:
        raise ValueError(
            f"{name} has shape {shape}, read as {users} users and {antennas} antennas, but users "
            f"must not exceed antennas, nor those the limit of {MAX_ANTENNAS}: {_AXES_HINT}"
        )
    most = MAX_FREQUENCIES if kind == "response" else MAX_TAPS
    if length > most:
        raise ValueError(f"{name} has {length} values a link, over the limit of {most} for {kind}")
