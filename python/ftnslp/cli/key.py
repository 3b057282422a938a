"""`ftnslp key`."""

import argparse
from pathlib import Path

from ..io.key_file import write_key
from .result import Result, add_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="which must not exist yet")
    add_json(parser)


def run(options: argparse.Namespace) -> Result:
    write_key(options.file)
    return Result(
        {"version": 1, "file": str(options.file)},
        f"wrote {options.file}: copy it to every end, and give each --key",
    )
