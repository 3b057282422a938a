"""Markdown from the plain text of help messages and block files."""

import re
from collections.abc import Iterable

PIPE = r"\|"  # a bare one would end the cell of a table
# Only an ordinary word takes a capital. Symbols such as α and values such as x310 keep their case.
_FIRST_WORD = re.compile(r"^(?!native|uhd)(a|[a-z]{2,})(?=,? |$)")
_CODE = re.compile(r"`([^`]+)`|(?<![\w-])(--[a-z][a-z0-9-]*)")


def prose(text: str) -> str:
    """`text` on one line. Flags and text in backticks become code, and nothing else is markup."""
    pieces = _CODE.split(" ".join(text.split()))
    return "".join(
        code(piece) if place % 3 else re.sub(r"([\\`*_\[\]<>$&#{}])", r"\\\1", piece)
        for place, piece in enumerate(pieces)
        if piece
    )


def sentence(text: str) -> str:
    """The same as `prose`, for a phrase that may lack its capital letter and its full stop."""
    text = _FIRST_WORD.sub(lambda word: word[0].capitalize(), text.strip())
    return prose(text + "." * (text[-1:] not in ("", ".")))


def code(text: object) -> str:
    """`text` as inline code."""
    return f"`{text}`"


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """A table whose cells are Markdown, or nothing if there are no rows."""
    headings, rows = list(headings), list(rows)
    lines = [headings, ["---"] * len(headings), *rows] if rows else []
    return "\n".join(
        f"| {' | '.join(cell.replace('|', PIPE) for cell in line)} |" for line in lines
    )


def paragraphs(*parts: str) -> str:
    """The parts that are not empty, with blank lines between them."""
    return "\n\n".join(filter(None, parts))
