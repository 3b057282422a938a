"""PDUs in PMT's serialisation, without PMT, whose own reader trusts whatever it is given."""

import struct
from typing import Any

import numpy as np

from ..model.arrays import Bytes

_SYMBOL, _INT32, _DOUBLE, _NULL, _PAIR, _DICT, _VECTOR, _UINT64, _INT64 = (
    2, 3, 4, 6, 7, 9, 10, 11, 13,
)  # fmt: skip
_NUMBERS = {
    kind: struct.Struct(layout)
    for kind, layout in ((_INT32, ">i"), (_DOUBLE, ">d"), (_UINT64, ">Q"), (_INT64, ">q"))
}
_ENTRY, _VECTOR_HEAD = struct.Struct(">BBBH"), struct.Struct(">BBIB")
_ITEMS = {0: "u1", 9: ">f8", 10: ">c8", 11: ">c16"}
_KINDS = {"u": 0, "f": 9, "c": 11}
MAX_ENTRIES = 32
MALFORMED = "the message is not a PDU with numeric metadata and one vector"


def serialised(metadata: dict[str, Any], values: np.ndarray) -> bytes:
    """A PDU of bytes, reals or complex values. Metadata are numbers or arrays; None is left out."""
    parts = [bytes([_PAIR])]
    for key, value in metadata.items():
        if value is not None:
            name = key.encode()
            parts += [_ENTRY.pack(_DICT, _PAIR, _SYMBOL, len(name)), name, _item(value)]
    return b"".join([*parts, bytes([_NULL]), _item(values)])


def numbered(key: str, numbers: np.ndarray, metadata: dict[str, Any], rows: Bytes) -> list[bytes]:
    """One PDU per row. Each has `metadata`, and under `key` its own number."""
    model = serialised({key: 2**32, **metadata}, rows[0])  # with room for 64 bits
    at = model.index(key.encode()) + len(key) + 1
    pdus = np.tile(np.frombuffer(model, np.uint8), (len(rows), 1))
    pdus[:, at : at + 8] = numbers.astype(">i8")[:, None].view(np.uint8)
    pdus[:, len(model) - rows.shape[1] :] = rows
    return [pdu.tobytes() for pdu in pdus]


def _item(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        kind = _KINDS[value.dtype.kind]
        head = _VECTOR_HEAD.pack(_VECTOR, kind, value.size, 1) + b"\0"  # one byte of padding
        return head + value.astype(_ITEMS[kind], copy=False).tobytes()
    if isinstance(value, float):
        return struct.pack(">Bd", _DOUBLE, value)
    kind = _INT32 if -(2**31) <= value < 2**31 else _INT64
    return bytes([kind]) + _NUMBERS[kind].pack(value)


def parsed(data: bytes) -> tuple[dict[str, Any], np.ndarray]:
    """The metadata and the values of such a PDU. Anything else raises ValueError."""
    try:
        return _parsed(data)
    except (IndexError, struct.error):
        raise ValueError("the message is truncated") from None


def _parsed(data: bytes) -> tuple[dict[str, Any], np.ndarray]:
    metadata: dict[str, Any] = {}
    at = 1
    for _ in range(MAX_ENTRIES if data[0] == _PAIR else 0):
        if data[at] == _NULL:
            values, end = _parsed_item(data, at + 1)
            if isinstance(values, np.ndarray) and end == len(data):
                return metadata, values
            break
        link, pair, symbol, length = _ENTRY.unpack_from(data, at)
        if link not in (_DICT, _PAIR) or pair != _PAIR or symbol != _SYMBOL:
            break
        at += _ENTRY.size + length
        key = data[at - length : at].decode("ascii", "replace")
        metadata[key], at = _parsed_item(data, at)
    raise ValueError(MALFORMED)


def _parsed_item(data: bytes, at: int) -> tuple[Any, int]:
    """The number or vector that starts there, and the place after it."""
    if number := _NUMBERS.get(data[at]):
        return number.unpack_from(data, at + 1)[0], at + 1 + number.size
    if data[at] != _VECTOR or data[at + 1] not in _ITEMS:
        raise ValueError(MALFORMED)
    _, kind, count, padding = _VECTOR_HEAD.unpack_from(data, at)
    dtype, at = np.dtype(_ITEMS[kind]), at + _VECTOR_HEAD.size + padding
    if (end := at + count * dtype.itemsize) > len(data):
        raise IndexError
    return np.frombuffer(data, dtype, count, at).astype(dtype.newbyteorder("=")), end
