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
    """The channel state information (CSI) that `load_csi` has read: snapshots of a channel.

    Attributes
    ----------
    values : numpy.ndarray, shape (snapshots, K, N, last)
        The complex values, at the scale of the file. The last axis runs over frequencies, paths or
        symbol-spaced taps, as `kind` says.
    frequencies : numpy.ndarray or None
        The baseband frequencies of a response, in Hz.
    delays : numpy.ndarray or None
        The delays of paths in seconds, with shape (last,), or (snapshots, last) if they change.
    carrier : float
        The frequency in Hz that was subtracted from the stored frequencies.
    axes : tuple of (str, int)
        The meaning that was assumed for each stored axis, and its length.
    notes : tuple of str
        The other assumptions that were made in reading the file.
    times : numpy.ndarray or None
        The time of each snapshot in seconds from the first, if the times are known.

    Examples
    --------
    >>> import numpy as np
    >>> from gnuradio import ftnslp
    >>> np.savez("room.npz", gains=np.full((2, 4, 3), 1j), delays_ns=[0, 50, 120])
    >>> csi = ftnslp.load_csi("room.npz")
    >>> csi.kind, csi.users, csi.antennas
    ('paths', 2, 4)
    >>> csi.taps(ftnslp.Link(users=2, antennas=4)).shape[:2]
    (2, 4)
    """

    values: Complexes
    frequencies: Reals | None = None
    delays: Reals | None = None
    carrier: float = 0.0
    axes: tuple[tuple[str, int], ...] = ()
    notes: tuple[str, ...] = ()
    times: Reals | None = None

    @property
    def users(self) -> int:
        """The number of users, K."""
        return self.values.shape[1]

    @property
    def antennas(self) -> int:
        """The number of transmit antennas, N."""
        return self.values.shape[2]

    @property
    def kind(self) -> str:
        """Whether the last axis of `values` holds a `"response"`, `"paths"` or `"taps"`."""
        if self.frequencies is not None:
            return "response"
        return "taps" if self.delays is None else "paths"

    def paths(self, link: Link, snapshot: int = 0) -> Paths:
        """Return one snapshot as physical paths, which are fitted if the file holds none.

        Parameters
        ----------
        link : Link
            The link, which defines the band and the pulse for the fit.
        snapshot : int
            The index of the snapshot, counted from 0.

        Returns
        -------
        Paths
            The gains, with shape (K, N, paths), and the delays in seconds.
        """
        values = self._snapshot(snapshot)
        if self.frequencies is not None:
            return paths_from_response(link, values, self.frequencies)
        if self.delays is None:
            return paths_from_taps(link, values)
        return Paths(values, self.delays if self.delays.ndim == 1 else self.delays[int(snapshot)])

    def taps(self, link: Link, snapshot: int = 0) -> Complexes:
        """Return one snapshot as the symbol-spaced taps that `Precoder` takes.

        Parameters
        ----------
        link : Link
            The link, which defines the pulse and the symbol period.
        snapshot : int
            The index of the snapshot, counted from 0.

        Returns
        -------
        numpy.ndarray, shape (K, N, ν + 1)
            The complex taps.
        """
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
    """Read channel state information (CSI) from a NumPy, MATLAB, HDF5, Touchstone or CSV file.

    The file may hold symbol-spaced taps, paths with their delays, or a frequency response, for one
    or more snapshots. The layout is inferred from the names and shapes of the arrays. If it is
    ambiguous, an error or a `LinkWarning` names the option that resolves it. The keyword arguments
    here are the commands' `--csi-` options without that prefix.

    Parameters
    ----------
    path : str or os.PathLike
        The file to read.
    variable : str, optional
        The name of the array that holds the channel.
    axes : str, optional
        The axes of that array in order, separated by commas. The names are `snapshot`, `user`,
        `antenna`, `tap` (or `path`, or `subcarrier`) and `part` (real, then imaginary). Axes that
        have the same name are merged.
    kind : str, optional
        `"taps"`, `"paths"` or `"response"`.
    spacing : float, optional
        The subcarrier spacing in Hz, for a response whose frequencies are not stored.
    users : int, optional
        K, for a single column of values in the order user, antenna, tap.
    antennas : int, optional
        N, for such a column.
    subcarriers : str, optional
        The order of the subcarriers: `"centred"`, `"dc-first"`, `"no-dc"`, `"from-0"`, or their
        numbers, such as `"-28:-1,1:28"`.
    carrier : float, optional
        The stored frequency, in Hz, that becomes 0 Hz at baseband.
    unit : str, optional
        The unit of the stored delays or frequencies, such as `"ns"` or `"MHz"`.
    ports : str, optional
        The transmitting and the receiving ports of a Touchstone file, such as `"1,2:3,4"`.
    decimal : str, optional
        The decimal mark of a CSV file in which it is ambiguous: `"point"` or `"comma"`.
    progress : callable, optional
        A function that is called with the number of bytes of a CSV file read so far.
    snapshot_interval : float, optional
        The time between snapshots in seconds. It overrides any times in the file.

    Returns
    -------
    Csi
        The snapshots. Its `values` have the shape (snapshots, K, N, last), where the last axis runs
        over `frequencies` in Hz, over paths at `delays` in seconds, or over taps. Its method
        `taps(link, snapshot)` gives the input of `Precoder`, and `LinkSimulator` takes the whole
        object.

    Examples
    --------
    Ten snapshots of a frequency response, 4 ms apart, for 2 users and 4 antennas:

    >>> import numpy as np
    >>> from gnuradio import ftnslp
    >>> H = np.random.default_rng(0).normal(size=(10, 2, 4, 1)) * np.full(64, 1 + 1j)
    >>> np.savez("trace.npz", H=H, freq_hz=np.arange(-32, 32) * 312.5e3, interval_s=0.004)
    >>> csi = ftnslp.load_csi("trace.npz")
    >>> csi.kind, csi.values.shape, csi.times[:3].tolist()
    ('response', (10, 2, 4, 64), [0.0, 0.004, 0.008])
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
                "paths need their delays: store them in seconds in a variable named delays, or "
                "give --csi-kind taps"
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
