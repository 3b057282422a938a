"""Flags and output that `tx`, `rx`, `transfer` and `rehearse` share."""

import argparse
import contextlib
import dataclasses
import math
import signal
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ..io.csi.playing import DOPPLER_IS_GIVEN, Played, played
from ..io.link_file import naming
from ..mac.arq.sender import SMALLEST_PIECE
from ..mac.csi_recorder import CsiRecorder
from ..mac.transmitter import MacTransmitter
from ..model.link import Link
from . import options as shared


def add_fields(parser: argparse.ArgumentParser, title: str, settings: type) -> None:
    """Add a flag for each field of the dataclass `settings`."""
    group = parser.add_argument_group(title)
    for field in dataclasses.fields(settings):
        default = None if field.default is dataclasses.MISSING else field.default
        kind: dict[str, Any] = {
            "metavar": shared.value_name(field),
            "type": field.metadata.get("type", str if field.type is str else shared.quantity),
        }
        group.add_argument(
            f"--{field.name.replace('_', '-')}",
            **({"action": "store_true"} if field.type is bool else kind),
            default=default,
            help=shared.flag_help(field, default),
        )


def fields_from(options: argparse.Namespace, settings: type) -> dict[str, Any]:
    """The values of `add_fields`' flags."""
    return {field.name: getattr(options, field.name) for field in dataclasses.fields(settings)}


def link_and_air(
    options: argparse.Namespace, held: str = "", **inferred: Any
) -> tuple[Link, Played]:
    """The link, and a simulated radio's channel. `held` says why a file cannot be played."""
    if options.snapshot_interval is not None and options.csi is None:
        raise ValueError("--snapshot-interval applies only to a CSI file: add --csi FILE")
    link, source = shared.link_and_source(options, **inferred)
    held = held or DOPPLER_IS_GIVEN * (options.doppler_hz is not None)
    with naming(options.csi or ""):
        result = played(link, source, options.snapshot, held)
    for note in result.notes:
        print(f"note: {note}", file=sys.stderr)
    return link, result


def add_files(parser: argparse.ArgumentParser, count: str) -> None:
    """Add the files to send."""
    parser.add_argument(
        "files",
        nargs=count,
        type=Path,
        metavar="FILE",
        help="the files to send: the first goes to user 0, the second to user 1, and so on",
    )
    parser.add_argument(
        "--packet-bytes",
        type=shared.count(SMALLEST_PIECE * 8, 32000),
        metavar="COUNT",
        help="the largest number of a file's bytes in one packet (default: one code block in "
        "frames of version 3, and 680 in earlier versions)",
    )


def add_recording(parser: argparse.ArgumentParser) -> None:
    """Add --record, for a command that runs all the receivers."""
    parser.add_argument(
        "--record",
        action="store_true",
        help="also write each user's received samples to the output folder, in the Signal "
        "Metadata Format (SigMF)",
    )


def add_saving(parser: argparse.ArgumentParser) -> None:
    """Add --save-csi."""
    parser.add_argument(
        "--save-csi",
        type=Path,
        metavar="FILE.npz",
        help="save the CSI that the receivers report, as a series of snapshots that you can "
        "replay with --csi",
    )


@contextlib.contextmanager
def saving_csi(path: Path | None, transmitter: MacTransmitter) -> Iterator[None]:
    """Save the CSI that `transmitter` receives to `path`, if given, even if the body fails."""
    if path is None:
        yield
        return
    recorder = CsiRecorder(transmitter.format, warn)
    if path.suffix.lower() != ".npz" or path.is_dir():
        raise ValueError(f"--save-csi needs the name of an .npz file, not {path}")
    path.parent.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=path.parent).close()  # a long run must not fail at its end
    transmitter.scheduler.on_sounding = recorder.add
    try:
        yield
    finally:
        transmitter.scheduler.on_sounding = None
        if count := recorder.save(path):
            print(f"note: wrote {count} snapshots of CSI to {path}", file=sys.stderr)
        else:
            warn(f"no receiver reported its CSI, so {path} was not written")


@contextlib.contextmanager
def opened(paths: list[Path]) -> Iterator[tuple[list[BinaryIO], int | None]]:
    """The files, and their total size if that is known."""
    with contextlib.ExitStack() as stack:
        files: list[BinaryIO] = [stack.enter_context(path.open("rb")) for path in paths]
        yield files, sum(path.stat().st_size for path in paths) or None


@contextlib.contextmanager
def until_interrupted() -> Iterator[list[bool]]:
    """Treat Ctrl-C or SIGTERM as a request to stop. The list is not empty if one arrived."""
    interrupted: list[bool] = []
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield interrupted
    except KeyboardInterrupt:
        interrupted.append(True)
    finally:
        signal.signal(signal.SIGTERM, previous)


def warn(message: str) -> None:
    """Print a warning on standard error."""
    print(f"warning: {message}", file=sys.stderr)


def milliseconds(seconds: float) -> str:
    """A median time for a table."""
    return f"{1e3 * seconds:.3g} ms (median)" if math.isfinite(seconds) else "not known"
