"""Channels in CSV, as people and spreadsheets save it."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..model.checks import MAX_ANTENNAS, MAX_TAPS, letters, unknown, whole
from .arrays import MAX_VALUES
from .text import number, read_text

# The names of the last axis, by their letters alone, with what they are and their unit.
AXIS_NAMES = {
    **dict.fromkeys(("freqhz", "freqshz", "frequencyhz", "frequencieshz"), ("frequencies", 1.0)),
    **dict.fromkeys(("f", "freq", "freqs", "frequency", "frequencies"), ("frequencies", 1.0)),
    **dict.fromkeys(("freqmhz", "frequencymhz"), ("frequencies", 1e6)),
    **dict.fromkeys(("delays", "delay", "delayss", "tau"), ("delays", 1.0)),
    **dict.fromkeys(("delayns", "delaysns"), ("delays", 1e-9)),
}
_COLUMNS = {
    **dict.fromkeys(("user", "k", "rx"), "user"),
    **dict.fromkeys(("antenna", "ant", "n", "tx"), "antenna"),
    **dict.fromkeys(("real", "re"), "real"),
    **dict.fromkeys(("imag", "im", "imaginary"), "imag"),
    **dict.fromkeys(("value", "h", "gain", "csi", "complex", "coefficient", "taps"), "value"),
    **dict.fromkeys(("tap", *AXIS_NAMES), "last"),
    "snapshot": "snapshot",
}
_WITHOUT_HEADER = {
    1: ["value"],
    4: ["user", "antenna", "tap", "value"],
    5: ["user", "antenna", "tap", "real", "imag"],
}
_EXPECTED = (
    "the columns must be user, antenna, tap (or delay, or freq_hz), then real, imag or value"
)
Row = tuple[int, list[str]]  # with its line number


def read_table(path: Path) -> dict[str, np.ndarray]:
    """`csi` (snapshots, K, N, last) with any `frequencies` or `delays`; or a bare column."""
    header, rows = _header_and_rows(read_text(path))
    roles = _roles(header, rows)
    columns: dict[str, list[complex]] = {role: [] for role in roles if role}
    for line, cells in rows:
        if len(cells) > len(roles) or not all(
            (cells + [""] * len(roles))[i] for i, r in enumerate(roles) if r
        ):
            found = sum(map(bool, cells))
            raise ValueError(
                f"line {line} has {found} values, but the columns are {', '.join(header)}"
            )
        for role, cell in zip(roles, cells, strict=False):
            if role:
                columns[role].append(_parsed(cell, line, role == "value"))
    if not rows:
        raise ValueError("it has a header, but no rows")
    table = {role: np.array(values) for role, values in columns.items()}
    values = table["value"] if "value" in table else table["real"] + 1j * table["imag"]
    if "user" not in table:
        return {"csi": values}
    last = letters(header[roles.index("last")]) if "last" in roles else "tap"
    return _gridded(table, values, last, [line for line, _ in rows])


def _header_and_rows(text: str) -> tuple[list[str], list[Row]]:
    """Of the delimiters, the one that gives a header wins. Lines above that are a title."""
    if "\0" in text:
        raise ValueError("it is not a .npy, .npz, .mat or CSV file")
    guesses = []
    for delimiter in ";\t,| ":
        rows = list(_rows(text, delimiter))
        for index, (_, cells) in enumerate(rows[:50]):
            known = {_COLUMNS.get(letters(cell)) for cell in cells} - {None}
            if len(known) >= 2 and (delimiter != " " or len(known) == len(cells)):
                return cells, [row for row in rows[index + 1 :] if row[1] != cells]
        body = next(
            (i for i, (_, cells) in enumerate(rows[:50]) if all(map(_is_number, cells))), None
        )
        if body is not None and (header := _WITHOUT_HEADER.get(len(rows[body][1]))):
            # A line as wide as the data is a header that was not understood, not a title.
            wide = [cells for _, cells in rows[:body] if len(cells) == len(header) > 1]
            guesses.append((wide[-1] if wide else header, rows[body:]))
    if not guesses:
        raise ValueError(f"found no table of CSI in it: {_EXPECTED}")
    return guesses[0]


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    for line, content in enumerate(text.split("\n"), 1):
        content = content.strip() if delimiter == " " else content
        if line <= 50 and content.startswith("#"):  # NumPy writes its header as a comment
            content = content[1:].lstrip() if "antenna" in content.lower() else ""
        try:
            cells = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise ValueError(f"line {line}: {error}") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not re.match(r"#(?![A-Z/0]+[!?]?$)", cells[0]):  # a comment, but not #DIV/0!
            yield line, cells


def _roles(header: list[str], rows: list[Row]) -> list[str | None]:
    """What each column is: None for remarks, and for one with no name such as row numbers."""
    roles = [_COLUMNS.get(letters(name)) for name in header]
    strangers = [
        name
        for column, name in enumerate(header)
        if name
        and not roles[column]
        and any(_is_number("".join(row[column:][:1])) for _, row in rows)
    ]
    if len(strangers) == 1 and not {"value", "real", "imag"} & set(roles):
        roles[header.index(strangers.pop())] = "value"  # whatever it is called
    if strangers:
        known = "snapshot", "user", "antenna", "tap", "delay", "freq_hz", "real", "imag", "value"
        raise unknown("column", strangers[0], known)
    named = sorted(filter(None, roles))
    values = [role for role in named if role in ("imag", "real", "value")]
    indexed = {"user", "antenna"} <= set(named) or values == named
    if len(set(named)) < len(named) or values not in (["value"], ["imag", "real"]) or not indexed:
        raise ValueError(f"found the columns {', '.join(header)}, but {_EXPECTED}")
    return roles


def _parsed(cell: str, line: int, is_complex: bool) -> complex:
    # A comma that survived the split is a decimal one.
    text = re.sub(r"\s", "", cell).lstrip("'").replace(",", ".")
    try:
        if is_complex:
            value = complex(re.sub(r"\*?[iIJ](\)?)$", r"j\1", text).replace("+-", "-"))
        else:
            value = float(number(text))
    except ValueError:
        example = "1+2i" if is_complex else "0.5"
        raise ValueError(f'line {line}: "{cell}" is not a number like {example}') from None
    if not math.isfinite(abs(value)):
        raise ValueError(f'line {line}: "{cell}" is NaN or infinite')
    return value


def _is_number(cell: str) -> bool:
    try:
        _parsed(cell, 0, True)
    except ValueError:
        return False
    return True


def _gridded(
    table: dict[str, np.ndarray], values: np.ndarray, last: str, lines: list[int]
) -> dict[str, np.ndarray]:
    zeros = np.zeros(len(values))
    # Indices count from 0 or, as in MATLAB, from 1.
    first = int(min(table["user"].min(), table["antenna"].min()) == 1)
    index = [np.unique(table.get("snapshot", zeros), return_inverse=True)[1]]
    for name in ("user", "antenna"):
        index.append(_indices(name, table[name], int(table[name].min() == 1), MAX_ANTENNAS))
    axis, places = np.unique(table.get("last", zeros), return_inverse=True)
    result = {}
    if last == "tap":
        index.append(_indices("tap", axis[places], min(first, max(int(axis[0]), 0)), MAX_TAPS))
    else:
        index.append(places)
        result[AXIS_NAMES[last][0]] = axis * AXIS_NAMES[last][1]
    shape = tuple(int(each.max()) + 1 for each in index)
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(f"its shape {shape} is over the limit of {MAX_VALUES} values")

    flat = np.asarray(np.ravel_multi_index(index, shape))
    order = np.argsort(flat, kind="stable")
    if len(twice := np.flatnonzero(np.diff(flat[order]) == 0)):
        one, other = (lines[order[twice[0] + step]] for step in (0, 1))
        raise ValueError(f"lines {one} and {other} give the same user, antenna and {last}")
    grid, given = np.zeros(shape, complex), np.zeros(shape, bool)
    grid.flat[flat], given.flat[flat] = values, True
    # Paths may differ from link to link. Elsewhere a gap means that rows were lost.
    present = given[..., np.unique(index[3])]
    if "delays" in result:
        present = np.asarray(given.any(axis=3, keepdims=True))
    if not present.all():
        _, user, antenna, place = np.argwhere(~present)[0]
        raise ValueError(
            f"there is no row for user {user + first}, antenna {antenna + first}, {last} "
            f"{axis[place]:g}: the file may be cut short (write zeros out too)"
        )
    return {"csi": grid, **result}


def _indices(name: str, values: np.ndarray, first: int, count: int) -> np.ndarray:
    for value in np.unique(values):
        whole(name, float(value), first, count - 1 + first)
    return values.astype(int) - first
