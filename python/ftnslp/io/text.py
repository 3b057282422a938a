"""Text, numbers and TOML as people and their editors write them."""

import codecs
import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from ..model.checks import unknown

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_TEXT_BYTES = 256 << 20
_PIECE = 1 << 18  # characters
_PREFIXES = {"G": 9, "M": 6, "k": 3, "K": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "": 0}
_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_SCALED = re.compile(rf"({_DECIMAL})\s*([GMkKmuµμn]?)(?:Hz|s|S/s|sps|dB)?")
_BARE_VALUE = re.compile(
    r"^([ \t]*[\w.-]+[ \t]*=[ \t]*)([-+.\w][^#\"'\[\]{}\n]*?)([ \t]*(?:#.*)?)$"
)


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16 or UTF-32, with any line ending."""
    return "".join(text_pieces(path))


def text_pieces(path: Path, progress: Callable[[int], None] = lambda done: None) -> Iterator[str]:
    """The same, in pieces of whole lines. `progress` is told the bytes read so far."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_TEXT_BYTES >> 20} MB for text files")
    with path.open("rb") as file:
        # Keys and numbers are ASCII, so a legacy code page need not be known to read them.
        text = io.TextIOWrapper(file, _encoding(file.peek(4)), errors="replace")
        while piece := text.read(_PIECE) + text.readline():
            yield piece.replace("\xa0", " ").replace("\u2212", "-").rstrip("\x1a")
            progress(file.tell() if file.seekable() else 0)


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def number(text: str) -> int | float:
    """A number such as 16, 2.4e9, 2.4G or 310 ns."""
    text = text.strip()
    if scaled := _SCALED.fullmatch(text):
        if not scaled[2] and re.fullmatch(r"[-+]?\d+", scaled[1]):
            return int(scaled[1])
        return float(f"{scaled[1]}e{_PREFIXES[scaled[2]]}")
    try:
        return float(text)
    except ValueError:
        raise ValueError(f'"{text}" is not a number (write it like 0.8, 2.4e9 or 2.4G)') from None


def number_or_word(value: Any) -> Any:
    """`value`, with strings that spell numbers turned into them."""
    if isinstance(value, list):
        return [number_or_word(each) for each in value]
    try:
        return number(value) if isinstance(value, str) else value
    except ValueError:
        return value


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file, in which words and numbers like 2.4G may go without quotes."""
    lines = read_text(path).split("\n")
    if not any(map(str.strip, lines)):
        raise ValueError("the file is empty")
    for line_number, line in enumerate(lines, 1):
        if "\ufffd" in line.split("#")[0]:
            raise ValueError(
                f"line {line_number} is not UTF-8: save the file with the UTF-8 encoding"
            )
    try:
        return tomllib.loads("\n".join(map(_quote_bare_value, lines)))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = f": {lines[int(place[1]) - 1].strip()[:80]!r}" if place else ""
        raise ValueError(f"not valid TOML: {error}{line}") from None


def with_known_keys(table: dict[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """`table` with its keys spelt as in `known`, whatever their case. Others are refused."""
    known, result = list(known), {}
    for written, value in table.items():
        key = written.strip().lower().replace("-", "_")
        if key not in known:
            raise unknown("key", written, known)
        if key in result:
            raise ValueError(f'the key "{key}" is given twice')
        result[key] = value
    return result


def check_version(found: Any, newest: int) -> None:
    """Refuse a format version that this release does not know."""
    if found not in range(1, newest + 1):
        raise ValueError(
            f"it has format version {found}, and this release reads up to {newest}: "
            "upgrade gr-ftnslp"
        )


def _quote_bare_value(line: str) -> str:
    if bare := _BARE_VALUE.match(line):
        try:
            tomllib.loads(line)
        except tomllib.TOMLDecodeError:
            return f'{bare[1]}"{bare[2]}"{bare[3]}'
    return line
