"""`ftnslp grc`."""

import argparse
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from ..model.checks import unknown
from .companion import companion_environment, installed_data
from .result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="the flowgraph to open: a .grc file, or the name of an example such as loopback_qt",
    )
    parser.add_argument(
        "--compile",
        type=Path,
        metavar="DIR",
        help="instead of opening Companion, generate the flowgraph's Python program in this "
        "folder, with GNU Radio's compiler grcc",
    )


def run(options: argparse.Namespace) -> Result:
    importlib.import_module("gnuradio.gr")  # without it, Companion would end in a traceback
    files = [str(_flowgraph(options.file))] if options.file else []
    if options.compile:
        if not files:
            raise ValueError("--compile needs a flowgraph: give a .grc file or an example's name")
        options.compile.mkdir(parents=True, exist_ok=True)
        tool, arguments = "grcc", ["-o", str(options.compile), *files]
    elif os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        tool, arguments = "gnuradio-companion", files
    else:
        raise ValueError(
            "Companion needs a display, and DISPLAY is not set: run it in a graphical session, or "
            "use --compile to generate the program without a display"
        )
    program = shutil.which(tool)
    if program is None:
        raise ValueError(f"{tool} is not on PATH: install GNU Radio")
    # Under our interpreter and not the system's, which would not find the module.
    status = subprocess.call([sys.executable, program, *arguments], env=companion_environment())
    return Result({}, "", f"{tool} exited with status {status}" if status else "")


def _flowgraph(name: str) -> Path:
    """The file `name`, or a local copy of that example, since Companion writes next to it."""
    for path in (Path(name), Path(f"{name}.grc")):
        if path.is_file():
            return path
    data = installed_data()
    examples = {path.stem: path for path in data.glob("examples/ftnslp/*.grc")} if data else {}
    example = examples.get(name.removesuffix(".grc"))
    if example is None:
        raise unknown("file or example", name, sorted(examples))
    return Path(shutil.copy(example, example.name))
