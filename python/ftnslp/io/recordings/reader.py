"""Reading recordings: SigMF from anywhere, IQ WAV, the File Meta Sink's, and raw samples."""

import glob
import json
import os
import tarfile
from pathlib import Path
from typing import Any

import numpy as np

from ...channels.paths import Paths, finite_array
from ...model.checks import (
    MAX_ANTENNAS,
    real,
    unknown,
    warn_of_link,
    whole,
)
from ..link_file import link_settings, naming
from ..text import check_version, number_or_word, read_text
from .containers import open_container
from .samples import DATATYPE, Dataset, sample_type

VERSION = 1
RAW_SUFFIXES = (".cf32", ".fc32", ".cfile", ".raw", ".iq")
_SIGMF_SUFFIXES = (".sigmf", ".sigmf-meta", ".sigmf-data", ".sigmf-collection")


class Recording:
    """An open recording: `channels` streams of `length` samples, and what its metadata says.

    `settings` are the link's, as far as known. `user` is set where one user heard it, and
    `paths` where it holds antenna signals that were precoded for those.

    A file with no header holds `raw_channels` of `raw_type`, such as ci16. Without that, its
    extension may name the type; otherwise it is cf32.
    """

    def __init__(
        self, path: str | os.PathLike[str], raw_channels: int = 1, raw_type: str | None = None
    ) -> None:
        facts: dict[str, Any] = {}
        cut = self._is_raw = False
        with naming(path) as file:
            if _is_sigmf(file, raw_type):
                facts, self._datasets = _open_sigmf(file)
            elif opened := open_container(file):
                self._datasets, cut = [opened.dataset], opened.cut
                facts = {"core:sample_rate": opened.rate} if opened.rate > 1 else {}  # 1 is unset
            else:
                self._datasets, self._is_raw = [_open_raw(file, raw_channels, raw_type)], True
            if raw_type and sample_type(raw_type) != sample_type(own := self._datasets[0].datatype):
                raise ValueError(
                    f"its header says {own}: omit --raw-type, which is only for files without a "
                    "header"
                )
            check_version(facts.get("ftnslp:version", VERSION), VERSION)
            self.settings = link_settings(_table(facts, "ftnslp:link"))
            if (rate := facts.get("core:sample_rate")) is not None:
                self.settings["sample_rate"] = real(
                    "core:sample_rate", number_or_word(rate), 0, 1e13
                )
            self.user: int | None = facts.get("ftnslp:user")
            self.paths = _paths(_table(facts, "ftnslp:paths"))
        self.channels = sum(each.channels for each in self._datasets)
        self.length = min(each.length for each in self._datasets)
        stated = facts.get("ftnslp:samples", 0)
        ragged = any(each.ragged or each.length != self.length for each in self._datasets)
        if cut or ragged or (isinstance(stated, int) and self.length < stated):
            message = f"{path} is truncated: decoding the {self.length} samples before the cut"
            warn_of_link(message, stacklevel=2)

    def read(self, start: int, count: int) -> np.ndarray:
        """Up to `count` samples from `start` on, as (channels, n)."""
        count = max(0, min(count, self.length - start))
        return np.concatenate([each.read(start, count) for each in self._datasets])

    def type_doubt(self) -> str:
        """Advice, if the samples look like another type than they are read as."""
        first = self._datasets[0]
        own, likely = sample_type(first.datatype) or "", first.likely_type()
        if likely in (None, own) or not (self._is_raw or own == "cf32_le"):
            return ""
        own, likely = own.removesuffix("_le"), str(likely).removesuffix("_le")
        mend = f"give --raw-type {likely}" if self._is_raw else "correct its metadata"
        return f"the samples are read as {own}, but look like {likely}: {mend}"


def _is_sigmf(path: Path, raw_type: str | None) -> bool:
    suffix = path.suffix.lower()
    if suffix in RAW_SUFFIXES:
        return False
    if suffix in _SIGMF_SUFFIXES and not (raw_type and suffix == ".sigmf-data"):
        return True
    if _beside(path, ".sigmf-meta").is_file():
        return True
    return not path.is_file() and (not suffix or _beside(path, ".sigmf-data").is_file())


def _beside(path: Path, suffix: str) -> Path:
    """The file with that SigMF suffix, in either case, of the recording that `path` names."""
    stem = path.stem if path.suffix.lower() in _SIGMF_SUFFIXES else path.name
    if path.suffix.lower() == suffix:
        return path
    usual = path.parent / (stem + suffix)
    alike = (
        each
        for each in path.parent.glob(f"{glob.escape(stem)}.*")
        if each.suffix.lower() == suffix and each.stem == stem
    )
    return usual if usual.is_file() else next(alike, usual)


def _open_raw(path: Path, channels: int, raw_type: str | None) -> Dataset:
    datatype = sample_type(raw_type) if raw_type else sample_type(path.suffix) or "cf32_le"
    if datatype is None:
        raise unknown("--raw-type", str(raw_type), ("cf32", "cf64", "ci32", "ci16", "ci8", "cu8"))
    channels = whole("channels", channels, 1, MAX_ANTENNAS)
    return Dataset(path, datatype, channels, [(0, path.stat().st_size)])


def sigmf_names(path: Path) -> tuple[Path, Path]:
    """The data file and the metadata file of the recording that `path` names."""
    stem = path.stem if path.suffix in _SIGMF_SUFFIXES else path.name
    return path.with_name(f"{stem}.sigmf-data"), path.with_name(f"{stem}.sigmf-meta")


def _open_sigmf(path: Path) -> tuple[dict[str, Any], list[Dataset]]:
    # The sigmf library's own reader refuses truncated files and those that lack optional parts.
    if path.suffix.lower() == ".sigmf-collection":
        streams = _table(_json(read_text(path)), "collection").get("core:streams")
        if not isinstance(streams, list) or not 0 < len(streams) <= MAX_ANTENNAS:
            raise ValueError(f"core:streams must list 1 to {MAX_ANTENNAS} recordings")
        names = [each.get("name") if isinstance(each, dict) else each[0] for each in streams]
        members = [_open_pair(path.parent / str(name)) for name in names]
        return members[0][0], [dataset for _, dataset in members]
    facts, dataset = (
        _open_archive(path)
        if path.suffix.lower() == ".sigmf" and path.is_file()
        else _open_pair(path)
    )
    return facts, [dataset]


def _open_pair(path: Path) -> tuple[dict[str, Any], Dataset]:
    data, meta = _beside(path, ".sigmf-data"), _beside(path, ".sigmf-meta")
    metadata = _json(read_text(meta))
    data = meta.parent / str(_table(metadata, "global").get("core:dataset", data.name))
    return _described(metadata, data, 0, data.stat().st_size)


def _open_archive(path: Path) -> tuple[dict[str, Any], Dataset]:
    try:
        with tarfile.open(path, "r:") as archive:
            members = {
                Path(member.name).suffix.lower(): member for member in archive if member.isfile()
            }
            meta, data = archive.extractfile(members[".sigmf-meta"]), members[".sigmf-data"]
            text = meta.read().decode("utf-8-sig") if meta else ""
    except (tarfile.TarError, KeyError):
        raise ValueError("not a complete, uncompressed SigMF archive: unpack it first") from None
    return _described(_json(text), path, data.offset_data, data.size)


def _described(metadata: Any, path: Path, offset: int, size: int) -> tuple[dict[str, Any], Dataset]:
    facts = _table(metadata, "global")
    datatype = str(facts.get("core:datatype")).lower()
    if not DATATYPE.fullmatch(datatype):
        raise ValueError(
            f"core:datatype is {datatype}, not a complex type such as cf32_le or ci16_le"
        )
    channels = whole("core:num_channels", facts.get("core:num_channels", 1), 1, MAX_ANTENNAS)
    end = offset + size - whole("core:trailing_bytes", facts.get("core:trailing_bytes", 0), 0, size)
    step, stretches = Dataset(path, datatype, channels, []).step, []
    # Indices count samples alone, from core:offset, and a header lies before its capture's first.
    sample = whole("core:offset", facts.get("core:offset", 0), 0, 2**63)
    captures = metadata.get("captures")
    for index, capture in enumerate(captures if isinstance(captures, list) else []):
        if isinstance(capture, dict) and (header := capture.get("core:header_bytes")):
            start = whole("core:sample_start", capture.get("core:sample_start", 0), 0, 2**63)
            if index == 0 and start < sample:  # some programs count from 0 all the same
                sample = 0
            if start < sample:
                raise ValueError("its captures are not in the order of core:sample_start")
            before = min((start - sample) * step, end - offset)
            stretches += [(offset, before)] * bool(before)
            offset = min(offset + before + whole("core:header_bytes", header, 0, size), end)
            sample = start
    return facts, Dataset(path, datatype, channels, [*stretches, (offset, end - offset)])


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
