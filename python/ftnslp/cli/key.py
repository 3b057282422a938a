"""`ftnslp key`."""

import argparse
from pathlib import Path

from ..io.key_file import write_key
from .result import Result, add_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="the key file to create; it must not exist yet"
    )
    add_json(parser)


def run(options: argparse.Namespace) -> Result:
    write_key(options.file)
    return Result(
        {"version": 1, "file": str(options.file)},
        f"Wrote the key to {options.file}. Copy it to the transmitter and to every receiver, "
        "and pass it to each with --key.",
    )
