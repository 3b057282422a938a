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
from . import air_options, radio_options
from . import options as shared
from .live import LiveLines
from .precoder_options import add_precoder, precoder_from
from .result import Result

LINGER_SECONDS = 1.0  # the longest time for which a complete file is still acknowledged

SAME_LINK = "that the transmitter and the receiver have the same link settings"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--user",
        type=shared.count(0),
        metavar="K",
        help="the number of this user, counted from 0; required unless the recording states it",
    )
    add(
        "--udp",
        metavar="[HOST:]PORT",
        help="forward each received packet to this UDP address, instead of writing a file "
        "(default HOST: 127.0.0.1)",
    )
    add(
        "--record",
        type=Path,
        metavar="FILE",
        help="also record the received samples, as SigMF, or as raw complex float32 samples if "
        "the name ends in .cf32",
    )
    add(
        "--timeout",
        type=shared.quantity,
        default=10.0,
        metavar="SECONDS",
        help="once a signal has been received, stop after this many seconds with no new frame; "
        "0 means never (default: %(default)g)",
    )
    add(
        "--raw-channels",
        type=shared.count(1),
        default=1,
        metavar="COUNT",
        help="the number of interleaved channels in a raw recording (default: %(default)s)",
    )
    add(
        "--raw-type",
        metavar="TYPE",
        help="the sample type of a raw recording, such as cf32, ci16, ci8 or cu8; give its rate "
        "with --sample-rate (default: from the file's extension, or else cf32)",
    )
    theirs = (
        "the transmitter's precoder; needed only if it is your own class and has a receive method"
    )
    add_precoder(parser, framed=True, meaning=theirs)
    shared.add_output(
        parser, "write the received file to DIR/userK.bin (default: the current folder)"
    )
    radio_options.add_radio(parser)
    shared.add_link(parser, **shared.AIR_DEFAULTS)


def run(options: argparse.Namespace) -> Result:
    radio_options.check_radio(options)
    timeout = real("--timeout", options.timeout, 0, 1e9) or math.inf
    if options.udp and options.out:
        raise ValueError("with --udp no file is written: remove --out")
    source, user = _source(options)
    graph, live = radio_options.real_time_flowgraph("ftnslp rx"), options.radio != "file"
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
            failure = f"no frame was received, and {advice}"
        elif "sample_rate" not in source.recording.settings:
            rate = source.link.waveform_rate
            failure += (
                f". The recording does not state its sample rate, so {rate:.9g} samples per second "
                "was assumed: if that is wrong, give --sample-rate"
            )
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
        raise ValueError(f"the number of this user is missing: give --user 0 to {link.users - 1}")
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
        return f"no frame was received: check the signal level, the frequency, and {SAME_LINK}"
    if not figures["served_frames"]:
        return (
            "frames were received, but none had data for this user: check --feedback, --key, and "
            f"{SAME_LINK}"
        )
    if figures["verified"] is False:
        return (
            "the received file does not match the transmitter's checksum, so send it again. The "
            f"received data is in {figures['file']}"
        )
    if figures["file"]:
        lacking = describe_ranges(figures["missing"])
        return (
            f"the file is incomplete: it lacks {lacking}. The received data is in {figures['file']}"
        )
    if receiver.delivery.kind == RECORDS and receiver.delivery.delivered():
        return (
            "datagrams were received instead of a file, and were not forwarded: give --udp with "
            "an address that can be reached"
        )
    if figures["lost_packets"] or figures["damaged_headers"]:
        return f"no packet was received without errors: check the SNR, and {SAME_LINK}"
    return ""
