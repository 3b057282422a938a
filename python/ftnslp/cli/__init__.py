"""The `ftnslp` command. Each subcommand is a module here, with `add_arguments` and `run`."""

import argparse
import contextlib
import importlib
import importlib.util
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from .. import __version__
from ..io.atomic import to_json
from .descriptions import DESCRIPTIONS, EXIT_STATUSES, PROGRAM, HelpFormatter
from .result import Result

COMMANDS = {name: each.summary for name, each in DESCRIPTIONS.items()}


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
        print(f"error: {_import_failure(error, arguments[0])}", file=sys.stderr)
        return 1
    except (ValueError, RuntimeError, MemoryError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    if result.failure:
        print(f"error: {result.failure}", file=sys.stderr)
    return 130 if result.interrupted else 1 if result.failure else 0


def _parser(arguments: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ftnslp", description=PROGRAM, epilog=EXIT_STATUSES, formatter_class=HelpFormatter
    )
    parser.add_argument("--version", action="version", version=f"ftnslp {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, about in DESCRIPTIONS.items():
        command = commands.add_parser(
            name,
            help=about.summary,
            usage=f"%(prog)s {about.arguments}",
            description=about.text,
            epilog=about.epilog,
            formatter_class=HelpFormatter,
            allow_abbrev=False,  # a flag added later would break abbreviations
        )
        command._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e4 and -10k are values
        if arguments[:1] == [name]:
            module = importlib.import_module(f".{name}", __name__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _import_failure(error: ImportError, command: str) -> str:
    """The message for a failed import. A plain `pip install` does not bring GNU Radio."""
    is_gnuradio = error.name in ("gnuradio", "gnuradio.gr", "pmt")
    if is_gnuradio and not importlib.util.find_spec("gnuradio.gr"):
        return (
            f"`ftnslp {command}` needs GNU Radio 3.10, which is not installed for this Python "
            f"interpreter ({sys.executable}). See the manual's installation page, "
            "docs/start/install.md."
        )
    return f"{error}. Run `ftnslp doctor` to check the installation."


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
