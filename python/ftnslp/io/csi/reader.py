"""Channels in files: as taps, as paths with delays, or as frequency responses."""

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...channels.fitting import paths_from_response, paths_from_taps
from ...channels.paths import Paths, checked_taps, equivalent_taps
from ...model.arrays import Complexes, Reals
from ...model.checks import choice, whole
from ...model.link import Link
from ..link_file import naming
from ..text import check_version
from . import axes as csi_axes
from . import quadriga, timing, touchstone
from . import values as csi_values
from . import variables as csi_variables
from .arrays import Stored, array_format, list_arrays
from .csv_cells import DECIMALS
from .names import named_kind
from .source import KINDS, Source
from .table import read_table
from .values import doubt
from .variables import KIND_OF, Arrays

SAVED_ARRAYS, SAVED_VERSION = {"version", "taps", "time_s"}, 1  # of the traces that we write
CSI_HINTS = (
    *("variable", "axes", "kind", "spacing", "users", "antennas"),
    *("subcarriers", "carrier", "unit", "ports", "decimal"),
)


@dataclasses.dataclass(frozen=True, eq=False)
class Csi:
    """Snapshots of a channel. `values` is (snapshots, K, N, last).

    The last axis runs over `frequencies` in Hz, over paths at `delays` in seconds or, where
    there are neither, over equivalent taps at T_s. Delays that change are (snapshots, last).
    `axes` says what each stored axis was taken for, and `notes` what else was assumed.
    `times` are the snapshots', in seconds from the first, if they are known.
    """

    values: Complexes
    frequencies: Reals | None = None
    delays: Reals | None = None
    carrier: float = 0.0  # in Hz: what was taken from the stored frequencies
    axes: tuple[tuple[str, int], ...] = ()
    notes: tuple[str, ...] = ()
    times: Reals | None = None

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
        if self.delays is None:
            return paths_from_taps(link, values)
        return Paths(values, self.delays if self.delays.ndim == 1 else self.delays[int(snapshot)])

    def taps(self, link: Link, snapshot: int = 0) -> Complexes:
        """One snapshot as the taps that `Precoder` takes."""
        if self.kind == "taps":
            return checked_taps(link, self._snapshot(snapshot))
        return equivalent_taps(link, self.paths(link, snapshot))

    def _snapshot(self, snapshot: int) -> Complexes:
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
    subcarriers: str | None = None,
    carrier: float | None = None,
    unit: str | None = None,
    ports: str | None = None,
    decimal: str | None = None,
    progress: Callable[[int], None] = lambda done: None,
    snapshot_interval: float | None = None,
) -> Csi:
    """Read a NumPy, MATLAB, HDF5, Touchstone or CSV file. Keywords settle what it leaves open.

    Args:
        path: the file.
        variable: the array that holds the channel.
        axes: the array's axes in order, with commas, from snapshot, user, antenna, tap (or path,
            or subcarrier) and part (real, then imaginary). Axes of one name are merged.
        kind: "taps", "paths" or "response".
        spacing: in Hz, between the subcarriers of a response with no frequencies.
        users: K, for a bare column of values in the order user, antenna, tap.
        antennas: N, likewise.
        subcarriers: "centred", "dc-first", "no-dc", "from-0", or numbers such as "-28:-1,1:28".
        carrier: the stored frequency, in Hz, that is 0 at baseband.
        unit: of the stored delays or frequencies, such as "ns" or "MHz".
        ports: a Touchstone file's sending and receiving ports, such as "1,2:3,4".
        decimal: "point" or "comma", for a CSV file that does not show which it uses.
        progress: is told the bytes of a CSV file read so far.
        snapshot_interval: the seconds between snapshots, in place of what the file says.
    """
    with naming(path) as file:
        decimal = None if decimal is None else choice("decimal mark", decimal, DECIMALS)
        arrays, form = _arrays(file, ports, decimal, progress)
        if form == "hdf5" and variable not in arrays and (joined := quadriga.gathered(arrays)):
            arrays, form = joined, "quadriga"
        if arrays.keys() == SAVED_ARRAYS and not arrays["version"].shape:
            check_version(arrays["version"].load().item(), SAVED_VERSION)
        arrays = csi_variables.with_pairs(arrays)
        name = csi_variables.choose_channel(arrays, variable)
        order, implied = csi_axes.given_axes(axes)
        adopt = kind is not None and spacing is None
        if kind is not None:
            kind = choice("kind", kind, KINDS)
        elif implied or spacing is not None or subcarriers is not None:
            kind = "response"
        elif named_kind(name) == "taps":
            kind = "taps"
        told = kind is not None
        vector = csi_variables.choose_vector(arrays, name, kind, adopt)
        kind = kind or (KIND_OF[vector.meaning] if vector else named_kind(name) or "taps")
        if kind == "paths" and not vector:
            raise ValueError(
                "paths need their delays: store a variable delays, in seconds, or give "
                "--csi-kind taps"
            )
        if snapshot_interval is not None:
            arrays = {"interval": Stored((), lambda: snapshot_interval)} | arrays
        source = Source(arrays, name, form, kind, vector)
        values = source.values(order, users, antennas, told)
        if source.is_real:
            csi_values.check_real(name, values, kind == "response", told)
        found: dict[str, Any] = {}
        if kind == "response":
            found = source.frequencies(values, spacing, subcarriers, carrier, unit)
        elif kind == "paths":
            values, found["delays"] = source.paths(values, unit)
        elif not told and csi_values.looks_like_response(values):
            doubt(
                f"{name} is read as taps, but looks like a frequency response: if it is one, give "
                "--csi-spacing; if not, --csi-kind taps"
            )
        elif not told:
            source.notes.append("the values are taps, since no delays or frequencies are stored")
        if snapshot_interval is not None:
            found["times"] = timing.evenly(len(values), snapshot_interval)
        elif len(values) > 1:
            found["times"] = timing.stored_times(arrays, len(values), source.notes)
        return Csi(values, **found, axes=source.axes, notes=tuple(source.notes))


def _arrays(
    file: Path, ports: str | None, decimal: str | None, progress: Callable[[int], None]
) -> tuple[Arrays, str]:
    """The file's arrays, and its format."""
    if form := array_format(file):
        return list_arrays(file, form), form
    if file.suffix.lower() in (".npy", ".npz", ".mat", ".h5", ".hdf5"):
        raise ValueError(f"it is empty, damaged, or not a {file.suffix} file")
    if touchstone.SUFFIX.fullmatch(file.suffix):
        table, form = touchstone.read_touchstone(file, ports), "touchstone"
    else:
        table, form = read_table(file, decimal, progress), "csv"
    return {name: Stored(each.shape, each.view) for name, each in table.items()}, form
