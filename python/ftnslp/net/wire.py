"""PDUs in PMT's serialisation, without PMT, whose own reader trusts whatever it is given."""

import struct
from typing import Any

import numpy as np

_SYMBOL, _INT32, _DOUBLE, _NULL, _PAIR, _DICT, _VECTOR, _UINT64, _INT64 = (
    2, 3, 4, 6, 7, 9, 10, 11, 13,
)  # fmt: skip
_NUMBERS = {_INT32: ">i", _DOUBLE: ">d", _UINT64: ">Q", _INT64: ">q"}
_ITEMS = {0: "u1", 9: ">f8", 10: ">c8", 11: ">c16"}
_KINDS = {"u": 0, "f": 9, "c": 11}
MAX_ENTRIES = 32


def serialised(metadata: dict[str, Any], values: np.ndarray) -> bytes:
    """A PDU of bytes, reals or complex values. Metadata are numbers or arrays; None is left out."""
    parts = [bytes([_PAIR])]
    for key, value in metadata.items():
        if value is not None:
            name = key.encode()
            parts += [struct.pack(">BBBH", _DICT, _PAIR, _SYMBOL, len(name)), name, _item(value)]
    return b"".join([*parts, bytes([_NULL]), _item(values)])


def _item(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        kind = _KINDS[value.dtype.kind]
        head = struct.pack(">BBIBB", _VECTOR, kind, value.size, 1, 0)
        return head + value.astype(_ITEMS[kind], copy=False).tobytes()
    if isinstance(value, float):
        return struct.pack(">Bd", _DOUBLE, value)
    kind = _INT32 if -(2**31) <= value < 2**31 else _INT64
    return bytes([kind]) + struct.pack(_NUMBERS[kind], value)


def parsed(data: bytes) -> tuple[dict[str, Any], np.ndarray]:
    """The metadata and the values of such a PDU. Anything else raises ValueError."""
    reader = _Reader(data)
    metadata: dict[str, Any] = {}
    reader.expect(_PAIR)
    for _ in range(MAX_ENTRIES):
        if reader.expect(_NULL, _DICT, _PAIR) == _NULL:
            values = reader.item()
            if not isinstance(values, np.ndarray) or reader.left:
                break
            return metadata, values
        reader.expect(_PAIR)
        reader.expect(_SYMBOL)
        key = reader.take(reader.number(">H")).decode("ascii", "replace")
        metadata[key] = reader.item()
    raise ValueError("it is not a PDU of a few numbers and one vector")


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self.left = data, len(data)

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise ValueError("it is cut short")
        start = len(self._data) - self.left
        self.left -= count
        return self._data[start : start + count]

    def number(self, layout: str) -> Any:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))[0]

    def expect(self, *kinds: int) -> int:
        if (kind := self.number("B")) not in kinds:
            raise ValueError("it is not a PDU of a few numbers and one vector")
        return kind

    def item(self) -> Any:
        kind = self.expect(_VECTOR, *_NUMBERS)
        if kind != _VECTOR:
            return self.number(_NUMBERS[kind])
        dtype, count = np.dtype(_ITEMS[self.expect(*_ITEMS)]), self.number(">I")
        self.take(self.number("B"))
        return np.frombuffer(self.take(count * dtype.itemsize), dtype).astype(
            dtype.newbyteorder("=")
        )
