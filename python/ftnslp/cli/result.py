"""What a command has to say. It needs only the standard library, so `doctor` always starts."""

import argparse
import dataclasses
from typing import Any


@dataclasses.dataclass(frozen=True)
class Result:
    """`figures` go out with --json, else `text`. A `failure` says why the exit status is 1."""

    figures: dict[str, Any]
    text: str
    failure: str = ""
    interrupted: bool = False


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")
