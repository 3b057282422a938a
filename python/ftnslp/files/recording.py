"""Reading recordings: SigMF from anywhere, and raw cf32."""

import dataclasses
import json
import os
import re
import tarfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..channels.paths import Paths, finite_array
from ..model.checks import MAX_ANTENNAS, LinkWarning, real, whole
from .link_file import link_settings, naming
from .text import check_version, number_or_word, read_text

VERSION = 1
RAW_SUFFIXES = (".cf32", ".fc32", ".cfile", ".raw", ".iq")
_DATATYPE = re.compile(r"c(f64|f32|i32|i16|i8|u32|u16|u8)(_le|_be)?")


@dataclasses.dataclass(frozen=True)
class _Dataset:
    """Interleaved channels in a stretch of a file."""

    path: Path
    datatype: str
    channels: int
    offset: int
    size: int

    @property
    def component(self) -> np.dtype:
        if self.datatype == "cf32_le":  # so that raw files need no sigmf
            return np.dtype("<f4")
        from sigmf.sigmffile import dtype_info

        return np.dtype(dtype_info(self.datatype)["component_dtype"])

    @property
    def step(self) -> int:
        return 2 * self.channels * self.component.itemsize

    def read(self, start: int, count: int) -> np.ndarray:
        kind, offset = self.component, self.offset + start * self.step
        parts = np.fromfile(self.path, kind, 2 * self.channels * count, offset=offset)
        values = parts.astype(np.float32)
        if kind.kind != "f":
            values = values / np.float32(2 ** (8 * kind.itemsize - 1)) - (kind.kind == "u")
        return values.view(np.complex64).reshape(-1, self.channels).T


class Recording:
    """An open recording: `channels` streams of `length` samples, and what its metadata says.

    `settings` are the link's, as far as known. `user` is set where one user heard it, and
    `paths` where it holds antenna signals that were precoded for those.
    """

    def __init__(self, path: str | os.PathLike[str], raw_channels: int = 1) -> None:
        with naming(path) as file:
            if file.suffix.lower() in RAW_SUFFIXES:
                channels = whole("channels", raw_channels, 1, MAX_ANTENNAS)
                facts: dict[str, Any] = {}
                self._datasets = [_Dataset(file, "cf32_le", channels, 0, file.stat().st_size)]
            else:
                facts, self._datasets = _open_sigmf(file)
            check_version(facts.get("ftnslp:version", VERSION), VERSION)
            self.settings = link_settings(_table(facts, "ftnslp:link"))
            if (rate := facts.get("core:sample_rate")) is not None:
                self.settings["sample_rate"] = real(
                    "core:sample_rate", number_or_word(rate), 0, 1e13
                )
            self.user: int | None = facts.get("ftnslp:user")
            self.paths = _paths(_table(facts, "ftnslp:paths"))
        self.channels = sum(each.channels for each in self._datasets)
        self.length = min(each.size // each.step for each in self._datasets)
        stated = facts.get("ftnslp:samples", 0)
        ragged = any(each.size != self.length * each.step for each in self._datasets)
        if ragged or (isinstance(stated, int) and self.length < stated):
            message = f"{path} is truncated: decoding the {self.length} samples before the cut"
            warnings.warn(message, LinkWarning, stacklevel=2)

    def read(self, start: int, count: int) -> np.ndarray:
        """Up to `count` samples from `start` on, as (channels, n)."""
        count = max(0, min(count, self.length - start))
        return np.concatenate([each.read(start, count) for each in self._datasets])


def sigmf_names(path: Path) -> tuple[Path, Path]:
    """The data file and the metadata file of the recording that `path` names."""
    from sigmf.sigmffile import get_sigmf_filenames

    names = get_sigmf_filenames(path)
    return names["data_fn"], names["meta_fn"]


def _open_sigmf(path: Path) -> tuple[dict[str, Any], list[_Dataset]]:
    # The sigmf library's own reader refuses truncated files and those that lack optional parts.
    if path.suffix == ".sigmf-collection":
        streams = _table(_json(read_text(path)), "collection").get("core:streams")
        if not isinstance(streams, list) or not 0 < len(streams) <= MAX_ANTENNAS:
            raise ValueError(f"core:streams must list 1 to {MAX_ANTENNAS} recordings")
        names = [each.get("name") if isinstance(each, dict) else each[0] for each in streams]
        members = [_open_pair(path.parent / str(name)) for name in names]
        return members[0][0], [dataset for _, dataset in members]
    facts, dataset = (
        _open_archive(path) if path.suffix == ".sigmf" and path.is_file() else _open_pair(path)
    )
    return facts, [dataset]


def _open_pair(path: Path) -> tuple[dict[str, Any], _Dataset]:
    data, meta = sigmf_names(path)
    metadata = _json(read_text(meta))
    data = meta.parent / str(_table(metadata, "global").get("core:dataset", data.name))
    return _described(metadata, data, 0, data.stat().st_size)


def _open_archive(path: Path) -> tuple[dict[str, Any], _Dataset]:
    try:
        with tarfile.open(path, "r:") as archive:
            members = {Path(member.name).suffix: member for member in archive if member.isfile()}
            meta, data = archive.extractfile(members[".sigmf-meta"]), members[".sigmf-data"]
            text = meta.read().decode("utf-8-sig") if meta else ""
    except (tarfile.TarError, KeyError):
        raise ValueError("not a whole, uncompressed SigMF archive: unpack it first") from None
    return _described(_json(text), path, data.offset_data, data.size)


def _described(
    metadata: Any, path: Path, offset: int, size: int
) -> tuple[dict[str, Any], _Dataset]:
    facts = _table(metadata, "global")
    datatype = str(facts.get("core:datatype")).lower()
    if not _DATATYPE.fullmatch(datatype):
        raise ValueError(
            f"core:datatype is {datatype}, not a complex type such as cf32_le or ci16_le"
        )
    channels = whole("core:num_channels", facts.get("core:num_channels", 1), 1, MAX_ANTENNAS)
    captures = metadata.get("captures")
    first = captures[0] if isinstance(captures, list) and captures else {}
    header = first.get("core:header_bytes", 0) if isinstance(first, dict) else 0
    header = whole("core:header_bytes", header, 0, size)
    trailer = whole("core:trailing_bytes", facts.get("core:trailing_bytes", 0), 0, size - header)
    return facts, _Dataset(path, datatype, channels, offset + header, size - header - trailer)


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"the SigMF metadata is not valid JSON: {error}") from None


def _table(parent: Any, key: str) -> dict[str, Any]:
    value = parent.get(key, {}) if isinstance(parent, dict) else None
    if not isinstance(value, dict):
        raise ValueError(f'"{key}" in the SigMF metadata is not an object')
    return value


def _paths(table: dict[str, Any]) -> Paths | None:
    if not table:
        return None
    real_part, imag_part, delays = (
        finite_array("ftnslp:paths", table.get(key), float) for key in ("real", "imag", "delays")
    )
    return Paths(real_part + 1j * imag_part, delays)
