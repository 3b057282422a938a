"""Channels in files: as taps, as paths with delays, or as frequency responses."""

import dataclasses
import os
import zipfile

import numpy as np

from ..channels.fitting import paths_from_response, paths_from_taps
from ..channels.paths import Paths, checked_taps, equivalent_taps, finite_array
from ..model.checks import whole
from ..model.link import Link
from .link_file import naming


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


def load_csi(path: str | os.PathLike[str]) -> Csi:
    """Read `taps`, `gains` and `delays`, or `H` and `freq_hz` from a .npz file; taps from .npy."""
    with naming(path) as file:
        try:
            loaded = np.load(file, allow_pickle=False)
            arrays = {"taps": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        except (ValueError, EOFError, zipfile.BadZipFile):
            raise ValueError("not a NumPy file of plain arrays") from None
        for name, axis, keyword in (
            ("H", "freq_hz", "frequencies"),
            ("gains", "delays", "delays"),
            ("taps", None, ""),
        ):
            if name in arrays and (axis is None or axis in arrays):
                values = finite_array("CSI values", arrays[name], complex)
                if values.ndim not in (3, 4):
                    raise ValueError(f"{name} has shape {values.shape}, not 3 or 4 axes")
                extra = {keyword: arrays[axis]} if axis else {}
                return Csi(values.reshape(-1, *values.shape[-3:]), **extra)
        raise ValueError(
            f"found {', '.join(arrays)}, but no taps, gains and delays, or H and freq_hz"
        )
