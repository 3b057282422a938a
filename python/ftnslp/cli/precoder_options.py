"""The flags that choose a precoder."""

import argparse
import ast
import contextlib
import sys
from typing import Any

from ..precoding.plugins.loading import FORMS
from ..precoding.plugins.protocol import PrecoderName, with_options
from ..precoding.registry import (
    DEFAULT_PRECODER,
    PRECODERS,
    WHICH_ZF,
    checked_name,
    needs_dft,
)

WORDS = {"true": True, "false": False, "none": None}
MEANINGS = {
    "slp": "symbol-level precoding",
    "ci-mmse": "constructive interference with minimum mean square error",
    "rzf": "regularised zero forcing",
    "linear-zf": "the usual zero forcing",
    "ofdm": "multi-user orthogonal frequency-division multiplexing, OFDM",
    "zp-ofdm": "the paper's zero-padded OFDM baseline",
    "zf": "another name for zp-ofdm",
}


class _PrecoderNames(list[str]):
    """argparse's `choices`: lists the built-in names, but leaves the check to the flag's type."""

    def __contains__(self, _: object) -> bool:
        return True


class _AddOption(argparse.Action):
    def __call__(self, _: Any, namespace: Any, text: Any, flag: str | None = None) -> None:
        name, equals, value = (each.strip() for each in text.partition("="))
        name, known = name.replace("-", "_"), namespace.precoder_options
        if not (equals and name.isidentifier()):
            raise argparse.ArgumentError(self, f'"{text}" must be written as name=value')
        if name in known:
            raise argparse.ArgumentError(self, f"{name} is given twice")
        namespace.precoder_options = known | {name: option_value(value)}


def option_value(text: str) -> Any:
    """A number, true, false, none, a [list] or "quoted text" as that, and all else as text."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    if text.startswith(("[", '"', "'")):
        with contextlib.suppress(ValueError, SyntaxError):
            return ast.literal_eval(text)
    return WORDS.get(text.lower(), text)


def precoder_name(text: str) -> str:
    """An argparse type for the name of one of our precoders, or of a user's class."""
    try:
        name = checked_name(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return name if name in PRECODERS else text.strip()


def add_precoder(parser: argparse.ArgumentParser, framed: bool = False, meaning: str = "") -> None:
    """Add --precoder and --precoder-option. `framed` is for packet links."""
    names = _PrecoderNames(name for name in PRECODERS if not (framed and needs_dft(name)))
    listed = ", ".join(f"{name} ({MEANINGS[name]})" if name in MEANINGS else name for name in names)
    meaning = meaning or f"the precoder: {listed}; or your own class, given as {FORMS}"
    parser.add_argument(
        "--precoder",
        type=precoder_name,
        choices=names,
        default=DEFAULT_PRECODER,
        metavar="NAME",
        help=f"{meaning} (default: %(default)s)",
    )
    add_option(parser)


def add_option(parser: argparse.ArgumentParser) -> None:
    """Add --precoder-option."""
    parser.add_argument(
        "--precoder-option",
        action=_AddOption,
        dest="precoder_options",
        default={},
        metavar="NAME=VALUE",
        help="a keyword argument for the constructor of your own precoder class; may be repeated",
    )


def precoder_from(options: argparse.Namespace) -> PrecoderName:
    """The precoder that `add_precoder`'s flags give."""
    return with_options(options.precoder, **options.precoder_options)


def precoder_flags(options: argparse.Namespace) -> list[str]:
    """The same flags, for another command."""
    pairs = (f"--precoder-option={key}={each!r}" for key, each in options.precoder_options.items())
    return [f"--precoder={options.precoder}", *pairs]


def note_which_zf(names: list[str]) -> None:
    """Say what "zf" is, if it is among `names`."""
    if "zf" in names:
        print(f"note: {WHICH_ZF}", file=sys.stderr)
