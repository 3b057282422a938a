"""Channels in CSV, as people and spreadsheets save it."""

import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ...model.checks import MAX_ANTENNAS, MAX_TAPS, letters, unknown, whole
from ..text import text_pieces
from .arrays import check_size
from .csv_cells import Cells, Row, is_number, parsed, split_rows
from .names import part_of, timing_meaning, vector_meaning
from .values import MAGNITUDES, NO_PHASE, PHASES, are_a_pair, joined

_COLUMNS = {
    **dict.fromkeys(("user", "k", "rx"), "user"),
    **dict.fromkeys(("antenna", "ant", "n", "tx"), "antenna"),
    **dict.fromkeys(("value", "h", "gain", "csi", "complex", "coefficient", "taps"), "value"),
    **dict.fromkeys(("snapshot", "packet"), "snapshot"),
    "tap": "last",
}
_INDICES = ("time", "snapshot", "user", "antenna", "last")
_WITHOUT_HEADER = {
    1: ["value"],
    4: ["user", "antenna", "tap", "value"],
    5: ["user", "antenna", "tap", "real", "imag"],
}
_EXPECTED = (
    "the columns must be user, antenna, tap (or delay, or freq_hz), then real, imag or value, or "
    "a magnitude and a phase"
)
_TITLE_ROWS = 50
Lines = list[tuple[int, str]]


def read_table(
    path: Path, decimal: str | None, progress: Callable[[int], None]
) -> dict[str, np.ndarray]:
    """`csi` (snapshots, K, N, last) with any frequencies or delays; or a bare column or matrix."""
    pieces = _numbered(text_pieces(path, progress))
    first = next(pieces, [])
    delimiter, header, rows = _header_and_rows(first[:1000])
    if not rows:
        raise ValueError("it has a header, but no rows")
    is_matrix = not header
    header = header or [f"antenna {place}" for place in range(len(rows[0][1]))]
    roles: list[str | None] = [*header] if is_matrix else _roles(header, rows)
    cells = Cells(header, [i for i, role in enumerate(roles) if role], delimiter, decimal)
    columns: dict[str, list[np.ndarray]] = {role: [] for role in roles if role}
    numbers, count = [], 0
    for lines in itertools.chain([[each for each in first if each[0] >= rows[0][0]]], pieces):
        # The first piece is read cell by cell, which shows how the file writes its numbers.
        found, values = cells.read(lines, quickly=bool(count and lines))
        numbers.append(found)
        check_size((count := count + len(found),))
        for column, new in zip(columns.values(), values.T, strict=True):
            column.append(new.copy() if new.imag.any() else new.real.copy())
    table = {role: np.concatenate(columns.pop(role)) for role in list(columns)}
    if is_matrix:
        return {"csi": np.stack(list(table.values()), axis=1)}
    for role, values in table.items():
        if role != "value" and np.iscomplexobj(values):
            raise ValueError(f"the column {header[roles.index(role)]} holds complex numbers")
    parts = {role: table.pop(role) for role in list(table) if role not in _INDICES}
    values = parts.pop("value") if "value" in parts else joined(parts)
    parts.clear()  # for the memory
    if "user" not in table:
        return {"csi": values}
    last = header[roles.index("last")].replace(".", "") if "last" in roles else "tap"
    times = {}
    if "time" in table:
        column = table.pop("time")
        firsts = np.unique(table.setdefault("snapshot", column), return_index=True)[1]
        times[header[roles.index("time")].replace(".", "")] = column[firsts]
    last = last if vector_meaning(last) else "tap"
    return _gridded(table, values, last, np.concatenate(numbers)) | times


def _numbered(pieces: Iterator[str]) -> Iterator[Lines]:
    first = 1
    for piece in pieces:
        if "\0" in piece:
            raise ValueError("it is not a NumPy, MATLAB, HDF5, Touchstone or CSV file")
        lines = piece.split("\n")
        yield [each for each in enumerate(lines, first) if each[1].strip(",;\t ")]
        first += len(lines) - 1


def _role(name: str) -> str | None:
    name = name.replace(".", "")
    if part := None if vector_meaning(name) else part_of(name):
        return part[1]
    return "last" if vector_meaning(name) else _COLUMNS.get(letters(name))


def _header_and_rows(lines: Lines) -> tuple[str, list[str], list[Row]]:
    """Of the delimiters, the one that gives a header wins. Lines above that are a title.

    A matrix of complex numbers has an empty header.
    """
    guesses: list[tuple[str, list[str], list[Row]]] = []
    for delimiter in ";\t,| ":
        rows = list(split_rows(lines, delimiter))
        top = [cells for _, cells in rows[:_TITLE_ROWS]]
        for index, cells in enumerate(top):
            known = {_role(cell) for cell in cells if len(cell) < 40 and not is_number(cell)} - {
                None
            }
            if len(known) >= 2 and (delimiter != " " or len(known) == len(cells)):
                return delimiter, cells, [row for row in rows[index + 1 :] if row[1] != cells]
        body = next((i for i, cells in enumerate(top) if all(map(is_number, cells))), None)
        if body is None:
            continue
        if len(top[body]) > 1 and _is_matrix(top[body:]):
            # A row above with a complex number in it is a damaged row, not a title.
            while body and re.search(r"\d[ij]\b", " ".join(top[body - 1])):
                body -= 1
            guesses.append((delimiter, [], rows[body:]))
        elif header := _WITHOUT_HEADER.get(len(top[body])):
            # A line as wide as the data is a header that was not understood, not a title.
            wide = [cells for cells in top[:body] if len(cells) == len(header)]
            wide = [cells for cells in wide if len(cells) > 1 or _role(cells[0]) in MAGNITUDES]
            guesses.append((delimiter, wide[-1] if wide else header, rows[body:]))
    if not guesses:
        raise ValueError(f"found no table of CSI in it: {_EXPECTED}")
    return guesses[0]


def _is_matrix(rows: list[list[str]]) -> bool:
    """Whether there are complex numbers where a table has its indices."""
    indices = [
        cell for cells in rows for cell in cells[: min(3, len(cells) - 1)] if is_number(cell)
    ]
    written_so = len(rows[0]) not in _WITHOUT_HEADER and re.search("[ij]", "".join(rows[0]))
    return bool(written_so) or any(parsed(cell, 0).imag for cell in indices)


def _roles(header: list[str], rows: list[Row]) -> list[str | None]:
    """What each column is: None for remarks, and for one with no name such as row numbers."""
    numeric = [any(is_number("".join(row[i:][:1])) for _, row in rows) for i in range(len(header))]
    roles = [_role(name) for name in header]
    strangers = [name for i, name in enumerate(header) if name and numeric[i] and not roles[i]]
    timed = [name for name in strangers if (timing_meaning(name) or [""])[0] == "times"]
    if timed and "user" in roles:
        roles[header.index(timed[0])] = "time"
        strangers.remove(timed[0])
    if len(strangers) == 1 and not {*roles} - {*_INDICES, None}:
        roles[header.index(strangers.pop())] = "value"  # whatever it is called
    if strangers:
        known = "snapshot", "user", "antenna", "tap", "delay", "freq_hz", "real", "imag", "value"
        raise unknown("column", strangers[0], known)
    if {"real", "imag"} <= {*roles}:  # which say all that a magnitude and a phase would
        roles = [None if role in MAGNITUDES | PHASES else role for role in roles]
    elif PHASES & {*roles}:
        roles = ["magnitude" if role == "value" else role for role in roles]
    named = sorted(filter(None, roles))
    values = [role for role in named if role not in _INDICES]
    if values and {*values} <= MAGNITUDES:
        raise ValueError(f"{header[roles.index(values[0])]} holds magnitudes alone: {NO_PHASE}")
    indexed = {"user", "antenna"} <= set(named) or values == named
    if (
        len(set(named)) < len(named)
        or not (values == ["value"] or are_a_pair(values))
        or not indexed
    ):
        raise ValueError(f"found the columns {', '.join(header)}, but {_EXPECTED}")
    return roles


def _gridded(
    table: dict[str, np.ndarray], values: np.ndarray, last: str, lines: np.ndarray
) -> dict[str, np.ndarray]:
    zeros = np.zeros(len(values))
    # Indices count from 0 or, as in MATLAB, from 1.
    first = int(min(table["user"].min(), table["antenna"].min()) == 1)
    index = [_ranks(table.pop("snapshot", zeros))[1]]
    for name in ("user", "antenna"):
        column = table.pop(name)
        index.append(_indices(name, column, int(column.min() == 1), MAX_ANTENNAS))
    axis, places = _ranks(table.pop("last", zeros))
    result = {}
    if last == "tap":
        index.append(_indices("tap", axis, min(first, max(int(axis[0]), 0)), MAX_TAPS)[places])
    else:
        index.append(places)
        result[last] = axis
    shape = tuple(int(each.max()) + 1 for each in index)
    check_size(shape)

    flat = np.asarray(np.ravel_multi_index(index, shape))
    grid, given = np.zeros(shape, values.dtype), np.zeros(shape, bool)
    grid.flat[flat], given.flat[flat] = values, True
    if np.count_nonzero(given) < len(flat):
        one, other = lines[flat == np.argmax(np.bincount(flat) > 1)][:2]
        raise ValueError(f"lines {one} and {other} give the same user, antenna and {last}")
    # Paths may differ from link to link. Elsewhere a gap means that rows were lost.
    present = given[..., np.unique(index[3])]
    if (vector_meaning(last) or [""])[0] == "delays":
        present = np.asarray(given.any(axis=3, keepdims=True))
    if not present.all():
        _, user, antenna, place = np.argwhere(~present)[0]
        raise ValueError(
            f"there is no row for user {user + first}, antenna {antenna + first}, {last} "
            f"{axis[place]:g}: the file may be cut short. Values that are zero need a row too"
        )
    return {"csi": grid, **result}


def _ranks(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, and each one's place among them, in less memory than NumPy's way."""
    distinct = np.unique(values)
    return distinct, np.searchsorted(distinct, values).astype(np.int32)


def _indices(name: str, values: np.ndarray, first: int, count: int) -> np.ndarray:
    for value in np.unique(values):
        whole(name, float(value), first, count - 1 + first)
    return values.astype(np.int32) - first
