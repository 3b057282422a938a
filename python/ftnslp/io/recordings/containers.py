"""Where the samples lie in an IQ WAV file, and in what GNU Radio's File Meta Sink writes."""

import struct
from pathlib import Path
from typing import Any, NamedTuple

from ...model.checks import MAX_ANTENNAS, whole
from .samples import Dataset

_WAV_TYPES = {(1, 8): "cu8", (1, 16): "ci16", (1, 32): "ci32", (3, 32): "cf32", (3, 64): "cf64"}
_WAV_EXTENSIBLE = 0xFFFE
_META_HEADER_BYTES = 149  # a PMT dictionary of fixed entries; any others follow it
_META_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 3: "ci32", 5: "cf32", 6: "cf64"}
_META_ENTRIES = {"strt": "Q", "bytes": "Q", "type": "i", "size": "i", "rx_rate": "d", "cplx": ""}


class Opened(NamedTuple):
    """A file's samples, their rate, and whether its header promises more."""

    dataset: Dataset
    rate: float
    cut: bool


def open_container(path: Path) -> Opened | None:
    """By the file's first bytes, or by a header beside it; None for any other file."""
    with path.open("rb") as file:
        start = file.read(_META_HEADER_BYTES)
    if start[:4] in (b"RIFF", b"RF64") and start[8:12] == b"WAVE":
        return _wav(path)
    if _meta_header(start):
        return _meta(path, path)
    if (detached := path.with_name(f"{path.name}.hdr")).is_file():
        with detached.open("rb") as file:
            if _meta_header(file.read(_META_HEADER_BYTES)):
                return _meta(path, detached)
    return None


def _wav(path: Path) -> Opened:
    # SciPy's reader cannot map a file that was cut short, and the standard library's has no floats.
    form = b""
    with path.open("rb") as file:
        file.seek(12)
        while len(chunk := file.read(8)) == 8 and chunk[:4] != b"data":
            start, size = file.tell(), int.from_bytes(chunk[4:], "little")
            form = file.read(min(size, 40)) if chunk[:4] == b"fmt " else form
            file.seek(start + size + size % 2)
        offset = file.tell()
    if len(chunk) < 8 or len(form) < 16:
        raise ValueError("the WAV file is damaged: it has no format, or no samples")
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", form)
    code = int.from_bytes(form[24:26], "little") if code == _WAV_EXTENSIBLE else code
    if channels % 2 or not 0 < channels <= 2 * MAX_ANTENNAS:
        raise ValueError(
            f"the WAV file has {channels} channels, but it needs two, for I and Q, for each of "
            f"1 to {MAX_ANTENNAS} antennas"
        )
    if (code, bits) not in _WAV_TYPES:
        raise ValueError(
            f"the WAV file has {bits}-bit samples of format {code}: save it with integers of 8, "
            "16 or 32 bits, or with floats"
        )
    stated, there = int.from_bytes(chunk[4:], "little"), path.stat().st_size - offset
    stated = there if stated in (0, 0xFFFFFFFF) else stated  # never closed, or over 4 GB
    dataset = Dataset(path, _WAV_TYPES[code, bits], channels // 2, [(offset, min(stated, there))])
    # The header holds whole hertz, and programs round down to them.
    return Opened(dataset, rate + (rate % 1000 == 999), stated > there)


def _meta_header(data: bytes) -> dict[str, Any] | None:
    """Each entry is a symbol, a byte for its value's type, and the value, big-endian."""
    if len(data) < _META_HEADER_BYTES or not data.startswith(b"\x09\x07\x02"):
        return None
    header = {}
    for key, layout in _META_ENTRIES.items():
        _, found, rest = data.partition(b"\x07\x02\x00" + bytes([len(key)]) + key.encode())
        if not found or len(rest) <= struct.calcsize(layout):
            return None
        header[key] = struct.unpack_from(f">{layout}", rest, 1)[0] if layout else rest[0] == 0
    return header if header["strt"] >= _META_HEADER_BYTES else None


def _meta(path: Path, headers: Path) -> Opened:
    inline, end, headers_end = headers == path, path.stat().st_size, headers.stat().st_size
    stretches, forms, place, offset, cut = [], [], 0, 0, False
    with headers.open("rb") as file:
        while place < headers_end:
            file.seek(place)
            if not (header := _meta_header(file.read(_META_HEADER_BYTES))):
                break
            offset = min(offset + header["strt"] * inline, end)
            size, cut = min(header["bytes"], end - offset), header["bytes"] > end - offset
            stretches.append((offset, size))
            forms.append(header)
            offset += size
            place = offset if inline else place + header["strt"]
    if stretches[-1][1] == 0:  # a sink that was killed never wrote its last length
        stretches[-1] = offset, end - offset
    elif offset < end:
        cut = True
    forms = [form for form, (_, size) in zip(forms, stretches, strict=True) if size] or forms
    first = forms[0]
    if any(form["rx_rate"] != first["rx_rate"] for form in forms):
        raise ValueError("its sample rate changes during the recording: record at one rate")
    if not first["cplx"] or first["type"] not in _META_TYPES:
        raise ValueError("the File Meta Sink's header says that its samples are not complex")
    datatype = _META_TYPES[first["type"]]
    channels = whole("its vector length", first["size"] * 4 / int(datatype[2:]), 1, MAX_ANTENNAS)
    return Opened(Dataset(path, datatype, channels, stretches), first["rx_rate"], cut)
