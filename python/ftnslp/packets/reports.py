"""A report as a PDU's metadata and values."""

from typing import Any

import numpy as np

from ..files.text import check_version
from ..framing.sounding import Report
from ..model.link import Link

VERSION = 1


def report_fields(report: Report) -> tuple[dict[str, Any], np.ndarray]:
    """What is sent."""
    metadata = {
        "version": VERSION,
        "user": report.user,
        "antennas": len(report.taps),
        "noise": report.noise,
        "run": report.run,
        "frame": report.frame,
    }
    return metadata, report.taps


def report_from(link: Link, metadata: dict[str, Any], values: np.ndarray) -> Report:
    """The inverse, for fields that anybody may have made. A `Collector` checks the rest."""
    check_version(metadata.get("version", VERSION), VERSION)
    antennas = metadata.get("antennas")
    if not isinstance(antennas, int) or antennas != link.antennas or len(values) % link.antennas:
        raise ValueError(
            f"the report is for {antennas} antennas and has {len(values)} values, but the link "
            f"has {link.antennas} antennas"
        )
    taps = values.astype(complex).reshape(link.antennas, len(values) // link.antennas)
    user, noise, run, frame = (metadata.get(key) for key in ("user", "noise", "run", "frame"))
    return Report(user, taps, noise, run, frame)  # type: ignore[arg-type]
