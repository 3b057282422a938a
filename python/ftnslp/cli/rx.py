"""`ftnslp rx`."""

import argparse
import contextlib
import math
import sys
import time
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import blocks, radios
from ..io.recordings.reader import Recording
from ..mac.arq.files import describe_ranges
from ..mac.file_transfer import Receiving
from ..mac.receiver import MacReceiver
from ..model.checks import real
from ..net.datagrams import DatagramSender
from ..phy.frames.format import PLAIN, RECORDS
from ..radios.network import VirtualSource
from ..radios.tuning import Tuning
from . import air_options
from . import options as shared
from .live import LiveLines
from .precoder_options import add_precoder, precoder_from
from .result import Result

LINGER_SECONDS = 1.0  # it goes on confirming a whole file, until that is known to have been heard


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--user", type=shared.count(0), metavar="K", help="from 0; a recording may know it")
    add("--udp", metavar="[HOST:]PORT", help="instead of a file: send each packet there")
    add("--record", type=Path, metavar="FILE", help="also record what is heard: SigMF, or .cf32")
    add(
        "--timeout",
        type=shared.quantity,
        default=10.0,
        metavar="SECONDS",
        help="stop when frames have ceased for this long; 0 for never (default %(default)s)",
    )
    add("--raw-channels", type=shared.count(1), default=1, metavar="N", help="in a raw recording")
    add(
        "--raw-type",
        metavar="TYPE",
        help="of a raw recording, whose rate is --sample-rate: cf32 (default), ci16, ci8, cu8…",
    )
    theirs = "the transmitter's. It matters only for a class of your own that has receive"
    add_precoder(parser, framed=True, meaning=theirs)
    shared.add_output(parser, "write the file here, as userK.bin (default: this folder)")
    air_options.add_radio(parser)
    shared.add_link(parser, **shared.AIR_DEFAULTS)


def run(options: argparse.Namespace) -> Result:
    air_options.check_radio(options)
    timeout = real("--timeout", options.timeout, 0, 1e9) or math.inf
    if options.udp and options.out:
        raise ValueError("--out is for a file, and does not go with --udp")
    source, user = _source(options)
    graph, live = air_options.real_time_flowgraph("ftnslp rx"), options.radio != "file"
    feedback = {"address": options.feedback, "key": options.key} if live else {}
    block = blocks.PacketReceiver(source.link, user, precoder=precoder_from(options), **feedback)
    block.on_advice = air_options.warn
    datagrams = DatagramSender(options.udp) if options.udp else None
    folder = None if datagrams else shared.folder(options)
    receiving = Receiving(block.receiver, folder, air_options.warn)
    block.on_payloads.append(datagrams or receiving.add)
    if datagrams:
        block.receiver.delivery.plain_kind = PLAIN
    graph.connect(source, block)
    if options.record:
        graph.connect(source, radios.RecordingSink(source.link, options.record, user))
    with air_options.until_interrupted() as interrupted:
        _receive(graph, receiving, options.duration, timeout, LINGER_SECONDS * live)

    for advice in block.receiver.new_advice(final=True):
        air_options.warn(advice)
    figures = {"version": 1, **receiving.close(), "radio_faults": source.faults()}
    if datagrams:
        figures["datagrams"] = block.decoder.delivered() - datagrams.unsent
    text = f"user {user}: {block.status() if datagrams else receiving.status()}"
    failure = _failure(figures, block.receiver)
    if not figures["frames"] and isinstance(source, radios.RecordingSource):
        if advice := source.recording.type_doubt():
            failure = f"no frame was heard, and {advice}"
        elif "sample_rate" not in source.recording.settings:
            rate = source.link.waveform_rate
            failure += f". It states no rate, and was read at {rate:.9g} a second (--sample-rate)"
    return Result(figures, text, failure, bool(interrupted))


def _receive(
    graph: gr.top_block, receiving: Receiving, duration: float, timeout: float, linger: float
) -> None:
    receiver, frames = receiving.receiver, 0
    end, deadline = time.monotonic() + duration, math.inf

    def until() -> bool:
        nonlocal frames, end, deadline
        now = time.monotonic()
        if receiver.synchroniser.frames > frames:
            frames, deadline = receiver.synchroniser.frames, now + timeout
        elif not frames and deadline == math.inf and receiver.trouble():
            air_options.warn(receiver.trouble())
            deadline = now + timeout if timeout < math.inf else sys.float_info.max
        if receiving.file.complete:
            end = min(end, now + linger)
        lines.show([receiver.state()])
        return receiving.confirmed or now >= min(deadline, end)

    with contextlib.closing(LiveLines([receiver.state()])) as lines:
        blocks.run(graph, until)


def _source(options: argparse.Namespace) -> tuple[Any, int]:
    raw = options.raw_channels, options.raw_type
    recording = Recording(options.path, *raw) if options.path else None
    link = shared.link_from(options, **recording.settings if recording else {})
    user = recording.user if recording and options.user is None else options.user
    if user is None:
        raise ValueError(f"say which user this is: --user 0 to {link.users - 1}")
    if recording:
        return radios.RecordingSource(link, recording, user), user
    if source := {"uhd": radios.UsrpSource, "soapy": radios.SoapySource}.get(options.radio):
        return source(link, fit=True, **air_options.fields_from(options, Tuning)), user
    return VirtualSource(link, user, options.air_port), user


def _failure(figures: dict[str, Any], receiver: MacReceiver) -> str:
    if figures["complete"] or figures.get("datagrams"):
        return ""
    if trouble := receiver.trouble():
        return trouble
    if not figures["frames"]:
        return "no frame was heard: check the signal, the frequency, and both ends' links"
    if not figures["served_frames"]:
        return "frames came, but none for this user: check --feedback, --key and both ends' links"
    if figures["verified"] is False:
        return f"what arrived does not have the sender's digest. It is in {figures['file']}"
    if figures["file"]:
        lacking = describe_ranges(figures["missing"])
        return f"the file is incomplete: it lacks {lacking}. What arrived is in {figures['file']}"
    if receiver.delivery.kind == RECORDS and receiver.delivery.delivered():
        return "packets came, but they were not a file, or --udp could not send them on"
    lost = figures["lost_packets"] or figures["damaged_headers"]
    return "no packet was whole: check the SNR, and both ends' links" if lost else ""
