"""The numbers in the rows of a CSV file, a piece of the file at a time."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..text import number
from .values import doubt

DECIMALS = {"point": ".", "comma": ","}
_FIGURES = re.compile(r"[\d.,]*\d[.,]\d[\d.,]*")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not #DIV/0!
Row = tuple[int, list[str]]  # with its line number


def split_rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """The cells of numbered lines, without empty rows and comments."""
    for line, content in lines:
        content = content.strip() if delimiter == " " else content
        if line <= 50 and content.startswith("#"):  # NumPy writes its header as a comment
            content = content[1:].lstrip() if re.search("antenna|real", content.lower()) else ""
        try:
            cells = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise ValueError(f"line {line}: {error}") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not _COMMENT.match(cells[0]):
            yield line, cells


def parsed(cell: str, line: int, grouping: str = "") -> complex:
    """A real or complex number, in which `grouping` may part the thousands."""
    text = re.sub(r"[\s'’]", "", cell)
    if re.fullmatch(r"\([^iIjJ]*\)", text):  # an accountant's negative, or NumPy's brackets
        raise ValueError(f'line {line}: "{cell}" may be negative: write it without brackets')
    if "," in text or grouping == ".":
        text = _FIGURES.sub(lambda match: _plain(match[0], grouping), text).replace(",", ".")
    try:
        try:
            value = complex(re.sub(r"\*?[iIJ](\)?)$", r"j\1", text).replace("+-", "-"))
        except ValueError:
            value = complex(number(text))
    except ValueError:
        raise ValueError(f'line {line}: "{cell}" is not a number like 0.5 or 1+2i') from None
    if not (math.isfinite(value.real) and math.isfinite(value.imag)):
        raise ValueError(f'line {line}: "{cell}" is NaN or infinite')
    return value


def is_number(cell: str) -> bool:
    """Whether `parsed` takes it."""
    try:
        parsed(cell, 0)
    except ValueError:
        return False
    return True


class Cells:
    """Reads the `used` columns of the rows under `header`."""

    def __init__(
        self, header: list[str], used: list[int], delimiter: str, decimal: str | None
    ) -> None:
        self._header, self._used, self._delimiter = header, used, delimiter
        self._given = decimal is not None
        self._marks = {DECIMALS[decimal]} if decimal else set()  # seen to be decimal marks

    def read(self, lines: list[tuple[int, str]], quickly: bool) -> tuple[np.ndarray, np.ndarray]:
        """The line numbers of the rows among `lines`, and their values (rows, used)."""
        if quickly and (values := self._regular([text for _, text in lines])) is not None:
            return np.array([line for line, _ in lines], np.int32), values
        rows = [row for row in split_rows(lines, self._delimiter) if row[1] != self._header]
        rows = [(line, self._wanted(line, cells)) for line, cells in rows]
        grouping = self._grouping(rows)
        values = np.array([[parsed(c, line, grouping) for c in cells] for line, cells in rows])
        numbers = np.array([line for line, _ in rows], np.int32)
        return numbers, values.reshape(-1, len(self._used))

    def _regular(self, lines: list[str]) -> np.ndarray | None:
        """NumPy's reading, which is far quicker, where nothing is odd about the rows."""
        text, delimiter = "\n".join(lines), self._delimiter
        if "(" in text and text.count("(") != text.count("j)"):
            return None
        if self._marks == {","}:
            if "." in text or delimiter == ",":
                return None
            text = text.replace(",", ".")
        if delimiter != " ":
            filled = (
                re.sub(f"[{delimiter}]+$", "", text, flags=re.M)
                if lines[0][-1] == delimiter
                else text
            )
            if filled.count(delimiter) != len(lines) * (len(self._header) - 1):
                return None
        elif len(text.split()) != len(lines) * len(self._header):
            return None
        quoting: dict[str, Any] = {"quotechar": '"'} if '"' in text else {}
        try:
            values = np.loadtxt(
                text.replace("i", "j").split("\n"),
                complex if "i" in text or "j" in text else float,
                comments=None,
                delimiter=delimiter.strip(" ") or None,
                usecols=self._used,
                ndmin=2,
                **quoting,
            )
        except (ValueError, TypeError):  # NumPy before 1.23 has no quotechar
            return None
        return values if len(values) == len(lines) and np.isfinite(values).all() else None

    def _wanted(self, line: int, cells: list[str]) -> list[str]:
        wanted = [cells[i] for i in self._used if i < len(cells) and cells[i]]
        if len(cells) > len(self._header) or len(wanted) < len(self._used):
            raise ValueError(
                f"line {line} has {sum(map(bool, cells))} values, but the columns are "
                f"{', '.join(self._header)}"
            )
        return wanted

    def _grouping(self, rows: list[Row]) -> str:
        """The mark that parts thousands: whichever the file shows not to be the decimal one."""
        unclear = None
        for line, cells in [] if self._given else rows:
            for figures in _FIGURES.findall(" ".join(cells)):
                mark = "," if figures.rfind(",") > figures.rfind(".") else "."
                if not _GROUPED[mark].fullmatch(figures):
                    self._marks.add(mark)
                elif figures.count(mark) > 1:
                    self._marks.add(_other(mark))
                elif mark == ",":
                    unclear = unclear or f'line {line}: the comma in "{figures}"'
        if unclear and len(self._marks) != 1:
            hint = (
                "give --csi-decimal point if it separates thousands, or --csi-decimal comma if not"
            )
            if self._delimiter == ",":
                raise ValueError(f"{unclear} may be a decimal mark: {hint}")
            doubt(f"{unclear} is read as a decimal mark: {hint}")
            self._marks, self._given = {","}, True
        return _other(*self._marks) if len(self._marks) == 1 else ""


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _plain(figures: str, grouping: str) -> str:
    if grouping and _GROUPED[grouping].fullmatch(figures.split(_other(grouping))[0]):
        return figures.replace(grouping, "")
    return figures
