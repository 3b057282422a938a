"""`ftnslp experiment`."""

import argparse
import shutil

from ..studies.study import PAPER
from . import sweep
from .result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("number", choices=("1", "2", "3"), help="as in the paper's Section V")
    sweep.add_running(parser)


def run(options: argparse.Namespace) -> Result:
    options.study = PAPER / f"experiment{options.number}.toml"
    result = sweep.run(options)
    if not (copy := options.out / options.study.name).exists():  # it may have been edited since
        shutil.copyfile(options.study, copy)
    return result
