"""`ftnslp rx`."""

import argparse
import math
import sys
import time
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import blocks, radios
from ..files.recording import Recording
from ..model.checks import real
from ..radios.feedback import ReportSender
from ..radios.network import VirtualSource
from ..radios.tuning import Tuning
from ..stations.files import Receiving
from . import air_options
from . import options as shared
from .result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--user", type=shared.count(0), metavar="K", help="from 0; a recording may know it")
    add("--record", type=Path, metavar="FILE", help="also record what is heard: SigMF, or .cf32")
    add(
        "--timeout",
        type=shared.quantity,
        default=10.0,
        metavar="SECONDS",
        help="stop when frames have ceased for this long; 0 for never (default %(default)s)",
    )
    add("--raw-channels", type=shared.count(1), default=1, metavar="N", help="in a .cf32 recording")
    shared.add_output(parser, "write the file here, as userK.bin (default: this folder)")
    air_options.add_radio(parser)
    shared.add_link(parser, **shared.AIR_DEFAULTS)


def run(options: argparse.Namespace) -> Result:
    air_options.check_radio(options)
    timeout = real("--timeout", options.timeout, 0, 1e9) or math.inf
    source, user = _source(options)
    graph, folder = gr.top_block("ftnslp rx"), shared.folder(options)
    block = blocks.PacketReceiver(source.link, user)
    receiving = Receiving(block.receiver, folder)
    block.on_packet.append(receiving.add)
    graph.connect(source, block)
    if options.radio != "file":
        block.on_report.append(ReportSender(options.feedback))
    if options.record:
        graph.connect(source, radios.RecordingSink(source.link, options.record, user))

    synchroniser, began = block.synchroniser, time.monotonic()
    frames, deadline = 0, math.inf
    with air_options.until_interrupted() as interrupted, shared.progress(None, "frame") as show:

        def until() -> bool:
            nonlocal frames, deadline
            now = time.monotonic()
            if synchroniser.frames > frames:
                frames, deadline = synchroniser.frames, now + timeout
            elif not frames and deadline == math.inf and block.receiver.trouble():
                air_options.warn(block.receiver.trouble())
                deadline = now + timeout if timeout < math.inf else sys.float_info.max
            show(frames)
            return receiving.file.complete or now > min(deadline, began + options.duration)

        blocks.run(graph, until)

    figures = {"version": 1, **receiving.close(), "radio_faults": source.faults()}
    text = f"user {user}: {receiving.status()}"
    return Result(figures, text, _failure(figures, block.receiver.trouble()), bool(interrupted))


def _source(options: argparse.Namespace) -> tuple[Any, int]:
    recording = Recording(options.path, options.raw_channels) if options.path else None
    link = shared.link_from(options, **recording.settings if recording else {})
    user = recording.user if recording and options.user is None else options.user
    if user is None:
        raise ValueError(f"say which user this is: --user 0 to {link.users - 1}")
    if recording:
        return radios.RecordingSource(link, recording, user), user
    if source := {"uhd": radios.UsrpSource, "soapy": radios.SoapySource}.get(options.radio):
        return source(link, fit=True, **air_options.fields_from(options, Tuning)), user
    return VirtualSource(link, user, options.air_port), user


def _failure(figures: dict[str, Any], trouble: str) -> str:
    if figures["complete"]:
        return ""
    if trouble:
        return trouble
    if not figures["frames"]:
        return "no frame was heard: check the signal, the frequency, and both ends' links"
    if not figures["served_frames"]:
        return "frames came, but none for this user: check --feedback, and both ends' links"
    if figures["file"]:
        return f"the file is incomplete: what arrived is in {figures['file']}"
    lost = figures["lost_packets"] or figures["damaged_headers"]
    return "no packet was whole: check the SNR, and both ends' links" if lost else ""
