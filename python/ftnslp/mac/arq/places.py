"""The place in its stream with which each payload of a file or of a record starts.

The end of a file or a record takes up one place, so that it too is acknowledged.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ...kernel import mac as native
from ...model.arrays import Bytes

PLACE_BYTES = 5
LAST = 1 << (8 * PLACE_BYTES - 1)  # in a place: this payload ends its file or its record


class Stretch(NamedTuple):
    """Payloads of one size that follow each other in the stream."""

    first_row: int
    rows: Bytes
    start: int
    end: int  # with the place of the end's mark, if it has that
    last: bool


def stretches(rows: Bytes, header_bytes: int) -> Iterator[Stretch]:
    """Split a run of payloads wherever one does not carry on from the one before."""
    for first, end, start, stop, last in native.stretches(rows, header_bytes):
        yield Stretch(first, rows[first:end], start, stop, last)
