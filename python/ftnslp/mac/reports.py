"""What a receiver tells the transmitter of each frame, and that as a PDU's fields."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ..io.text import check_version
from ..model.checks import real, whole
from ..model.link import Link
from ..phy.frames.format import FRAME_NUMBERS
from ..phy.sounding import Measurement
from .arq.places import LAST
from .arq.sender import MAX_RANGES, Ack

VERSION = 1
KEYS: tuple[str, ...] = (
    "user",
    "antennas",
    "noise",
    "run",
    "frame",
    "receiver",
    "next",
    "ranges",
    "served",
    "evm",
)
KEYS += ("stored",)


class Report(NamedTuple):
    """A sounding's measurement, and how the frames before it fared."""

    measurement: Measurement
    ack: Ack | None = None
    quality: tuple[int, float] | None = None  # the last served frame's number, and its EVM


def report_fields(report: Report) -> tuple[dict[str, Any], np.ndarray]:
    """What is sent. Fields that are None are left out."""
    heard, ack = report.measurement, report.ack
    values: list[Any] = [heard.user, len(heard.taps), heard.noise, heard.run, heard.frame]
    values += [ack.receiver, ack.next, np.array(ack.edges, float)] if ack else [None] * 3
    values += report.quality or [None] * 2
    values.append(ack and ack.stored)
    return {"version": VERSION, **dict(zip(KEYS, values, strict=True))}, heard.taps


def report_from(link: Link, metadata: dict[str, Any], values: np.ndarray) -> Report:
    """The inverse, for fields that anybody may have made. `Measurement.check` checks the taps."""
    check_version(metadata.get("version", VERSION), VERSION)
    antennas = metadata.get("antennas")
    if not isinstance(antennas, int) or antennas != link.antennas or len(values) % antennas:
        raise ValueError(
            f"the report is for {antennas} antennas and has {len(values)} values, but the link "
            f"has {link.antennas} antennas"
        )
    fields: Any = [metadata.get(key) for key in ("user", "noise", "run", "frame")]
    taps = values.astype(complex).reshape(antennas, len(values) // antennas)
    quality = None
    if metadata.get("served") is not None:
        served = whole("served", metadata["served"], 0, FRAME_NUMBERS - 1)
        quality = served, real("evm", metadata.get("evm"), 0, 1e30)
    return Report(Measurement(fields[0], taps, *fields[1:]), _ack(metadata), quality)


def _ack(metadata: dict[str, Any]) -> Ack | None:
    if metadata.get("receiver") is None:
        return None
    ranges = metadata.get("ranges")
    if (
        not isinstance(ranges, tuple | np.ndarray)
        or len(ranges) % 2
        or len(ranges) > 2 * MAX_RANGES
    ):
        raise ValueError(f"ranges must be up to {MAX_RANGES} pairs of byte offsets")
    edges = tuple(whole("a range's edge", edge, 0, LAST) for edge in np.asarray(ranges).tolist())
    if any(low >= high for low, high in itertools.pairwise(edges)):
        raise ValueError("ranges must be in increasing order")
    receiver, following = (
        whole(key, metadata.get(key), 0, 2**32 - 1) for key in ("receiver", "next")
    )
    stored = metadata.get("stored")
    return Ack(
        receiver, following, edges, stored if stored is None else whole("stored", stored, 0, 2**48)
    )
