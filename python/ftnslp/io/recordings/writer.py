"""Writing recordings."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...channels.paths import Paths
from ...model.link import Link
from ..atomic import replacing
from ..link_file import link_table
from .reader import RAW_SUFFIXES, VERSION, sigmf_names

CACHED_SAMPLES = 1 << 16  # so many are interleaved at a time, and stay in the cache until written
SIGMF_VERSION = "1.2.6"


class RecordingWriter:
    """Writes SigMF or, by the suffix, raw cf32. The files are valid between any two writes."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        link: Link,
        channels: int,
        user: int | None = None,
        paths: Paths | None = None,
    ) -> None:
        data, self._meta, self.samples = Path(path), None, 0
        if data.suffix.lower() not in RAW_SUFFIXES:
            data, self._meta = sigmf_names(data)
        self._facts: dict[str, Any] = {
            "core:version": SIGMF_VERSION,
            "core:datatype": "cf32_le",
            "core:offset": 0,
            "core:sample_rate": link.waveform_rate,
            "core:num_channels": channels,
            "core:recorder": "gr-ftnslp",
            "core:extensions": [{"name": "ftnslp", "version": f"{VERSION}.0.0", "optional": True}],
            "ftnslp:version": VERSION,
            "ftnslp:link": link_table(link),
        }
        if user is not None:
            self._facts["ftnslp:user"] = user
        if paths is not None:
            parts = {"real": paths.gains.real, "imag": paths.gains.imag, "delays": paths.delays}
            self._facts["ftnslp:paths"] = {key: value.tolist() for key, value in parts.items()}
        self._captures: dict[int, dict[str, Any]] = {0: {}}  # by their first samples
        self._path, self._file = data, data.open("wb")
        self._write_metadata()

    def mark(self, sample: int, frequency: float | None, global_index: int | None) -> None:
        """Begin a capture at `sample`, which was the radio's `global_index`, lost ones counted."""
        facts = {"core:frequency": frequency, "core:global_index": global_index}
        self._captures[sample] = {key: value for key, value in facts.items() if value is not None}
        # Ever more rarely, or a radio that overflows would be slowed into overflowing more.
        if len(self._captures).bit_count() == 1:
            self._write_metadata()

    def write(self, channels: Sequence[np.ndarray] | np.ndarray) -> None:
        """Append equally many samples of each channel, also after `close`."""
        if self._file.closed:
            self._file = self._path.open("ab")
            del self._facts["ftnslp:samples"]
            self._write_metadata()
        count, step = len(channels[0]), max(1, CACHED_SAMPLES // len(channels))
        interleaved = np.empty((min(step, count), len(channels)), "<c8")
        for first in range(0, count, step):
            rows = interleaved[: count - first]
            for column, channel in zip(rows.T, channels, strict=True):
                column[:] = channel[first : first + step]
            self._file.write(rows.data)
        self._file.flush()
        self.samples += count

    def close(self) -> None:
        """Note the length, by which a later cut is noticed."""
        self._file.close()
        self._facts["ftnslp:samples"] = self.samples
        self._write_metadata()

    def _write_metadata(self) -> None:
        if self._meta:
            captures = [{"core:sample_start": at, **facts} for at, facts in self._captures.items()]
            metadata = {"global": self._facts, "captures": captures, "annotations": []}
            with replacing(self._meta) as scratch:
                scratch.write_text(json.dumps(metadata, indent=4) + "\n", encoding="utf-8")
