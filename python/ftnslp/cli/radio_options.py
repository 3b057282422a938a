"""The flags and the set-up that `tx` and `rx` share. Unlike `air_options`, this needs GNU Radio."""

import argparse
import gc
import math
import sys
from pathlib import Path

from gnuradio import gr

from ..radios.tuning import Tuning
from . import options as shared
from .air_options import add_fields

SWITCH_SECONDS = 0.001  # the longest time that a finished frame may wait for the interpreter


def add_radio(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose and set up a radio."""
    add = parser.add_argument_group("radio").add_argument
    add(
        "--radio",
        choices=("virtual", "uhd", "soapy", "file"),
        default="virtual",
        type=str.lower,
        help="the kind of radio: virtual is a simulation that connects tx and rx on this machine, "
        "uhd is a USRP, soapy is a SoapySDR device, and file is a recording (default: %(default)s)",
    )
    add(
        "--path",
        type=Path,
        metavar="FILE",
        help="the recording that --radio file writes or reads, in the Signal Metadata Format "
        "(SigMF), or as raw complex float32 samples if the name ends in .cf32",
    )
    add(
        "--feedback",
        default="tcp://127.0.0.1:5600",
        metavar="ADDRESS",
        help="the ZeroMQ address at which the transmitter listens for the receivers' reports "
        "(default: %(default)s)",
    )
    add(
        "--key",
        default="",
        metavar="FILE",
        help="a key file from `ftnslp key`, the same for the transmitter and all receivers "
        "(default: the feedback is not authenticated)",
    )
    add(
        "--air-port",
        type=shared.count(1, 65400),
        default=5610,
        metavar="PORT",
        help="the virtual radio carries the samples of user k on the TCP port PORT + k of "
        "127.0.0.1 (default: %(default)s)",
    )
    add(
        "--duration",
        type=shared.quantity,
        default=math.inf,
        metavar="SECONDS",
        help="stop after this many seconds (default: no limit)",
    )
    add_fields(parser, "uhd and soapy radios (never tested on hardware)", Tuning)


def check_radio(options: argparse.Namespace) -> None:
    """Refuse flags that the chosen radio would ignore, and require those that it needs."""
    if options.radio == "file" and options.path is None:
        raise ValueError("--radio file needs the name of a recording: add --path FILE")
    if options.radio != "file" and options.path is not None:
        raise ValueError("--path names a recording: add --radio file, or remove --path")
    if options.radio == "file" and options.key:
        raise ValueError("--radio file has no feedback to authenticate: remove --key")
    tuned = options.frequency is not None or options.gain is not None
    chosen = options.subdevice or options.channels or options.stream_args
    if (tuned or chosen) and options.radio not in ("uhd", "soapy"):
        flags = "--frequency and --gain" if tuned else "--subdevice, --channels and --stream-args"
        raise ValueError(f"{flags} need --radio uhd or --radio soapy")
    if not options.duration > 0:
        raise ValueError(f"--duration must be above 0, not {options.duration}")


def real_time_flowgraph(name: str) -> gr.top_block:
    """A new flowgraph. This also tunes the whole process, so blocks must not use it."""
    gc.freeze()  # otherwise each full collection scans all imported modules, for many frames' time
    sys.setswitchinterval(SWITCH_SECONDS)
    return gr.top_block(name)
