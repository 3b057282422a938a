"""The place in its stream with which each payload of a file or of a record starts.

The end of a file or a record takes up one place, so that it too is acknowledged.
"""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

from ...kernel import mac as native
from ...model.arrays import Bytes, Flags

PLACE_BYTES = 5
LAST = 1 << (8 * PLACE_BYTES - 1)  # in a place: this payload ends its file or its record
MARK_BYTES, SEAL_BYTES = 8, 40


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


def seal(digest: bytes) -> bytes:
    """What the piece that ends a checked file holds: the file's SHA-256, and a mark."""
    return digest + hashlib.shake_128(b"ftnslp end " + digest).digest(MARK_BYTES)


def sealed_digest(payload: Bytes) -> bytes:
    """The digest in a payload that ends a checked file. Any other gives nothing."""
    digest = payload[PLACE_BYTES:-MARK_BYTES].tobytes()
    return digest if payload[PLACE_BYTES:].tobytes() == seal(digest) and is_last(payload) else b""


def is_last(payloads: Bytes) -> Flags:
    """For one payload, or for each row."""
    return payloads[..., 0] >= 128


def fingerprint(digest: bytes) -> int:
    """What a receiver reports of a file that it has stored. It is never 0."""
    return int.from_bytes(digest[:6], "big") + 1
