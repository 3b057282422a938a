"""The `ftnslp` command. Each subcommand is a module here, with `add_arguments` and `run`."""

import argparse
import contextlib
import importlib
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from .. import __version__
from ..io.atomic import to_json
from .result import Result

COMMANDS = {
    "loopback": "run the link through a simulated or measured channel",
    "transfer": "send files through the closed loop on the virtual radio",
    "tx": "transmit files or UDP datagrams, to each user its own, on a radio",
    "rx": "receive one user's file or datagrams from a radio",
    "key": "make a key, so that a transmitter hears only its own receivers",
    "rehearse": "run tx and rx, or any command, on software radios behind the real drivers",
    "design": "say what a link will do on a channel, before anything runs",
    "experiment": "run one of the paper's three experiments, or the fair comparison",
    "sweep": "run a grid of settings from a study file",
    "csi": "summarise and plot a CSI file",
    "doctor": "check the installation, and say how to mend each fault",
    "bench": "time the solver beside others, or find the rate that a link sustains here",
    "grc": "open GNU Radio Companion with the blocks in place",
}


def main(arguments: list[str] | None = None) -> int:
    """Run one subcommand, and return the exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # see processor.py; this reaches worker processes too
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's & would have it ignored
    warnings.showwarning = _show_warning
    try:
        options = _parser(arguments).parse_args(arguments)
        with _results_only() as out:
            options.stdout = out  # for a command that runs another
            result: Result = options.run(options)
            if getattr(options, "json", False):
                print(to_json(result.figures), file=out)
            elif result.text:
                print(result.text, file=out)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        print(f"error: {cause}", file=sys.stderr)
        return 1
    except ImportError as error:
        print(f"error: {error}. `ftnslp doctor` says how to mend it.", file=sys.stderr)
        return 1
    except (ValueError, RuntimeError, MemoryError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    if result.failure:
        print(f"error: {result.failure}", file=sys.stderr)
    return 130 if result.interrupted else 1 if result.failure else 0


def _parser(arguments: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ftnslp", description="Symbol-level precoding, faster than Nyquist, in GNU Radio."
    )
    parser.add_argument("--version", action="version", version=f"ftnslp {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        # No abbreviations: a flag added later would break them.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e4 and -10k are values
        if arguments[:1] == [name]:
            module = importlib.import_module(f".{name}", __name__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


@contextlib.contextmanager
def _results_only() -> Iterator[TextIO]:
    """Yield standard output, and send all else, GNU Radio's log too, to standard error."""
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w", encoding="utf-8") as out:
        os.dup2(2, 1)
        try:
            yield out
        finally:
            sys.stdout.flush()
            os.dup2(out.fileno(), 1)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
