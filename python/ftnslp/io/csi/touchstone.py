"""Channels that a network analyser measured."""

import io
import re
from pathlib import Path

import numpy as np

from ...model.checks import lacking, whole
from ..text import read_text
from .arrays import damage_named
from .frequencies import MAX_FREQUENCIES

SUFFIX = re.compile(r"\.(?:s(\d+)p|ts)", re.IGNORECASE)
_PORTS_HINT = "give --csi-ports SENDING:RECEIVING (ports= in Python), such as 1,2:3,4"
_LONGEST_NUMBER = 64  # bytes, with its share of spaces and remarks


def read_touchstone(path: Path, ports: str | None) -> dict[str, np.ndarray]:
    """`response` (K, N, F), from the sending ports to the receiving ones, and `freq_hz`."""
    try:
        # Not skrf.Network, which first tries to unpickle a file.
        from skrf.io.touchstone import Touchstone
    except ImportError:
        raise lacking("a Touchstone file", "scikit-rf", "touchstone") from None
    stated = SUFFIX.fullmatch(path.suffix)
    if stated and stated[1]:
        numbers = MAX_FREQUENCIES * (1 + 2 * int(stated[1]) ** 2)
        if path.stat().st_size > numbers * _LONGEST_NUMBER:
            raise ValueError(f"it is too long for the limit of {MAX_FREQUENCIES} frequencies")
    text = io.StringIO(read_text(path))
    text.name = path.name.lower()  # type: ignore[misc]
    with damage_named():
        frequencies, scattering = Touchstone(text).get_sparameter_arrays()
    if not len(frequencies):
        raise ValueError("it holds no measurements")
    count = scattering.shape[1]
    if ports is None and count != 2:
        raise ValueError(
            f"it has {count} ports, and does not say which of them transmit: {_PORTS_HINT}"
        )
    sending, receiving = _ports("1:2" if ports is None else str(ports), count)
    response = scattering[:, receiving][:, :, sending].transpose(1, 2, 0)
    return {"response": response, "freq_hz": frequencies}


def _ports(text: str, count: int) -> list[list[int]]:
    if not re.fullmatch(r"\d+(,\d+)*:\d+(,\d+)*", text.replace(" ", "")):
        raise ValueError(f'"{text}" does not list ports: {_PORTS_HINT}')
    sides = [
        [whole("a port", int(port), 1, count) - 1 for port in side.split(",")]
        for side in text.split(":")
    ]
    if len({*sides[0], *sides[1]}) < len(sides[0] + sides[1]):
        raise ValueError(f'"{text}" names a port twice: {_PORTS_HINT}')
    return sides
