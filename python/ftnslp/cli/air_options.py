"""Flags and output that `tx`, `rx` and `transfer` share."""

import argparse
import contextlib
import dataclasses
import gc
import math
import signal
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from gnuradio import gr

from ..io.csi.playing import DOPPLER_IS_GIVEN, Played, played
from ..io.link_file import naming
from ..mac.arq.sender import SMALLEST_PIECE
from ..mac.csi_recorder import CsiRecorder
from ..mac.transmitter import MacTransmitter
from ..model.link import Link
from ..radios.tuning import Tuning
from . import options as shared

SWITCH_SECONDS = 0.001  # that a finished frame may wait for the interpreter


def add_fields(parser: argparse.ArgumentParser, title: str, settings: type) -> None:
    """Add a flag for each field of the dataclass `settings`."""
    group = parser.add_argument_group(title)
    for field in dataclasses.fields(settings):
        default = None if field.default is dataclasses.MISSING else field.default
        kind: dict[str, Any] = {
            "metavar": "X",
            "type": field.metadata.get("type", str if field.type is str else shared.quantity),
        }
        group.add_argument(
            f"--{field.name.replace('_', '-')}",
            **({"action": "store_true"} if field.type is bool else kind),
            default=default,
            help=field.metadata["help"] + (f" (default {default})" if default else ""),
        )


def fields_from(options: argparse.Namespace, settings: type) -> dict[str, Any]:
    """The values of `add_fields`' flags."""
    return {field.name: getattr(options, field.name) for field in dataclasses.fields(settings)}


def link_and_air(
    options: argparse.Namespace, held: str = "", **inferred: Any
) -> tuple[Link, Played]:
    """The link, and a simulated radio's channel. `held` says why a file cannot be played."""
    if options.snapshot_interval is not None and options.csi is None:
        raise ValueError("--snapshot-interval is for a file: give --csi")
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
        "files", nargs=count, type=Path, metavar="FILE", help="one per user, in order"
    )
    parser.add_argument(
        "--packet-bytes",
        type=shared.count(SMALLEST_PIECE * 8, 32000),
        metavar="N",
        help="the most of a file in one packet (default: a code block, or 680 before version 3)",
    )


def add_saving(parser: argparse.ArgumentParser) -> None:
    """Add --save-csi."""
    parser.add_argument(
        "--save-csi",
        type=Path,
        metavar="FILE.npz",
        help="write the CSI that the receivers report, as a trace that --csi can play",
    )


@contextlib.contextmanager
def saving_csi(path: Path | None, transmitter: MacTransmitter) -> Iterator[None]:
    """Write what `transmitter` is told to `path`, if there is one, even if the body fails."""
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
            print(f"note: {count} snapshots of CSI are in {path}", file=sys.stderr)
        else:
            warn(f"no receiver reported its CSI, so {path} was not written")


@contextlib.contextmanager
def opened(paths: list[Path]) -> Iterator[tuple[list[BinaryIO], int | None]]:
    """The files, and their total size if that is known."""
    with contextlib.ExitStack() as stack:
        files: list[BinaryIO] = [stack.enter_context(path.open("rb")) for path in paths]
        yield files, sum(path.stat().st_size for path in paths) or None


def add_radio(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose and set up a radio."""
    add = parser.add_argument_group("radio").add_argument
    add("--radio", choices=("virtual", "uhd", "soapy", "file"), default="virtual", type=str.lower)
    add("--path", type=Path, metavar="FILE", help="the file radio's recording: SigMF, or .cf32")
    add(
        "--feedback",
        default="tcp://127.0.0.1:5600",
        metavar="ADDRESS",
        help="where the transmitter takes reports (default %(default)s)",
    )
    add("--key", default="", metavar="FILE", help="from `ftnslp key`: only its holders are heard")
    add(
        "--air-port",
        type=shared.count(1, 65400),
        default=5610,
        metavar="PORT",
        help="the virtual radio serves user k on this loopback port plus k (default %(default)s)",
    )
    add("--duration", type=shared.quantity, default=math.inf, metavar="SECONDS", help="then stop")
    add_fields(parser, "uhd and soapy radios (never tested on hardware)", Tuning)


def check_radio(options: argparse.Namespace) -> None:
    """Refuse flags that the chosen radio would ignore, or lacks."""
    if (options.radio == "file") != (options.path is not None):
        raise ValueError("--radio file and --path go together")
    if options.radio == "file" and options.key:
        raise ValueError("--key is for feedback, and --radio file has none")
    tuned = options.frequency is not None or options.gain is not None
    chosen = options.subdevice or options.channels or options.stream_args
    if (tuned or chosen) and options.radio not in ("uhd", "soapy"):
        flags = "--frequency and --gain" if tuned else "--subdevice, --channels and --stream-args"
        raise ValueError(f"{flags} need --radio uhd or soapy")
    if not options.duration > 0:
        raise ValueError(f"--duration must be above 0, not {options.duration}")


@contextlib.contextmanager
def until_interrupted() -> Iterator[list[bool]]:
    """Take Ctrl-C or SIGTERM as a request to stop and report. The list is not empty if it came."""
    interrupted: list[bool] = []
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield interrupted
    except KeyboardInterrupt:
        interrupted.append(True)
    finally:
        signal.signal(signal.SIGTERM, previous)


def real_time_flowgraph(name: str) -> gr.top_block:
    """Ready this process, as a command may and a block in someone's flowgraph may not."""
    gc.freeze()  # or each full collection goes through all that was imported, for many frames
    sys.setswitchinterval(SWITCH_SECONDS)
    return gr.top_block(name)


def warn(message: str) -> None:
    """Tell the user, as the commands do."""
    print(f"warning: {message}", file=sys.stderr)


def milliseconds(seconds: float) -> str:
    """A median time for a table."""
    return f"{1e3 * seconds:.3g} ms (median)" if math.isfinite(seconds) else "not known"
