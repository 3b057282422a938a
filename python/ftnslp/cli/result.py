"""A command's result. This needs only the standard library, so that `doctor` always starts."""

import argparse
import dataclasses
from typing import Any


@dataclasses.dataclass(frozen=True)
class Result:
    """`figures` is printed with --json, and `text` without. A `failure` gives exit status 1."""

    figures: dict[str, Any]
    text: str
    failure: str = ""
    interrupted: bool = False


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument(
        "--json", action="store_true", help="print the result as one JSON object instead of text"
    )
