"""`ftnslp tx`."""

import argparse
import contextlib
import math
import time
from typing import Any

import numpy as np
from gnuradio import gr

from .. import blocks, radios
from ..bench.rates import estimated_transmit_rate
from ..blocks.chains import connect_all
from ..channels.impairments import Impairments
from ..channels.paths import Paths, equivalent_taps
from ..channels.traces import Trace
from ..mac.file_transfer import Sending
from ..model.checks import real, warn_of_link
from ..model.link import Link
from ..net.datagrams import DatagramListener
from ..precoding.registry import PrecoderName
from ..radios.network import VirtualSink
from ..radios.tuning import Tuning
from . import air_options, radio_options
from . import options as shared
from .live import LiveLines
from .precoder_options import add_precoder, precoder_from
from .result import Result

DRAIN_SECONDS = 0.2  # for the last frames to leave the radio, after the flowgraph has ended


def add_arguments(parser: argparse.ArgumentParser) -> None:
    air_options.add_files(parser, "*")
    parser.add_argument(
        "--threads",
        type=shared.count(1, 256),
        default=2,
        metavar="COUNT",
        help="the largest number of frames that are precoded at the same time, when one thread "
        "is too slow (default: %(default)s)",
    )
    add = parser.add_argument
    add(
        "--udp",
        metavar="[HOST:]PORT",
        help="send UDP datagrams instead of files: listen for those of user k on port PORT + k "
        "(default HOST: 127.0.0.1)",
    )
    add(
        "--deadline",
        type=shared.quantity,
        metavar="SECONDS",
        help="with --udp, drop a datagram that has not been delivered after this many seconds "
        "(default: no deadline)",
    )
    add(
        "--timeout",
        type=shared.quantity,
        default=10.0,
        metavar="SECONDS",
        help="once a transfer has started, give up after this many seconds with no new "
        "acknowledgement; 0 means never (default: %(default)g)",
    )
    air_options.add_saving(parser)
    shared.add_output(parser)
    radio_options.add_radio(parser)
    add_precoder(parser, framed=True)
    shared.add_link(parser, **shared.AIR_DEFAULTS)
    shared.add_channel(parser, plays=True)
    air_options.add_fields(parser, "virtual radio", Impairments)


def run(options: argparse.Namespace) -> Result:
    _check(options)
    held = "a recording is precoded for a single snapshot" if options.radio == "file" else ""
    link, (channel, _) = air_options.link_and_air(options, held)
    if options.radio != "file":  # it builds a frame, so a bad precoder fails before a radio opens
        _warn_if_too_fast(link, options.threads, precoder_from(options))
    with air_options.opened(options.files) as (files, _):
        radio, taps = _radio(options, link, channel)
        feedback = {"address": options.feedback, "key": options.key} if taps is None else {}
        block = blocks.PacketTransmitter(
            radio.link,
            options.threads,
            deadline=options.deadline,
            precoder=precoder_from(options),
            **feedback,
        )
        sending = Sending(block.transmitter, files, options.packet_bytes, confirmed=taps is None)
        block.transmitter.duration = options.duration
        if options.udp:
            block.payloads = DatagramListener(options.udp, link.users)
        graph = radio_options.real_time_flowgraph("ftnslp tx")
        connect_all(graph, link.antennas, block, radio)
        if taps is not None:
            block.set_csi(taps)
        saving = air_options.saving_csi(options.save_csi, block.transmitter)
        with saving, air_options.until_interrupted() as interrupted:
            _transmit(graph, sending, options.timeout or math.inf)
            time.sleep(DRAIN_SECONDS * (taps is None))

    timetable = block.pacer.timetable
    figures = {
        "version": 1,
        "precoder": options.precoder,
        "precoder_options": options.precoder_options,
        **sending.figures(),
        "lead": timetable.leads.median() if timetable else math.nan,
        "radio_faults": radio.faults(),
    }
    if options.udp:
        figures["datagrams"] = [user.payload_counts() for user in block.transmitter.users]
    rows = {
        "link": shared.describe(link),
        "precoder": "; ".join([options.precoder, *block.transmitter.notes]),
        "sent": f"{figures['frames']} frames at {figures['sample_rate']:.9g} samples per second",
        "peak limit": f"applied to {figures['peak_limited_frames']} frames",
        **(
            {"solver tolerance": f"relaxed for {figures['widened_frames']} frames, to save time"}
            if figures["widened_frames"]
            else {}
        ),
        **{f"user {user}": f"{size} bytes" for user, size in enumerate(figures["sent_bytes"])},
        **{
            f"user {user}": f"{each['taken']} datagrams, of which {each['dropped']} were dropped"
            for user, each in enumerate(figures.get("datagrams", ()))
        },
        **{
            name: air_options.milliseconds(figures[key])
            for name, key in (("CSI age", "csi_age"), ("lead time", "lead"))
            if math.isfinite(figures[key])
        },
        **{name.replace("_", " "): str(n) for name, n in figures["radio_faults"].items()},
    }
    unsent = ", ".join(map(str, figures["unsent"]))
    failure = f"the file for user {unsent} was not delivered: {sending.shortfall()}"
    return Result(figures, shared.table(rows), unsent and failure, bool(interrupted))


def _check(options: argparse.Namespace) -> None:
    radio_options.check_radio(options)
    real("--timeout", options.timeout, 0, 1e9)
    if options.radio == "file" and not options.files and math.isinf(options.duration):
        raise ValueError("with no file to send, the recording would never end: add --duration")
    if options.udp and (options.files or options.radio == "file"):
        raise ValueError("--udp cannot be combined with files to send, or with --radio file")
    if options.save_csi and options.radio == "file":
        raise ValueError("--radio file has no feedback and so no CSI to save: remove --save-csi")
    if options.deadline is not None and not options.udp:
        raise ValueError("--deadline applies only to datagrams: add --udp, or remove --deadline")


def _transmit(graph: gr.top_block, sending: Sending, timeout: float) -> None:
    transmitter, delivered, since = sending.transmitter, 0, time.monotonic()

    def watch() -> None:
        nonlocal delivered, since
        if sending.delivered_bytes != delivered or not sending.under_way:
            delivered, since = sending.delivered_bytes, time.monotonic()
        elif time.monotonic() > since + timeout:
            transmitter.end_after(0)
        lines.show(transmitter.states())

    with contextlib.closing(LiveLines(transmitter.states())) as lines:
        blocks.run(graph, watch)


def _warn_if_too_fast(link: Link, threads: int, precoder: PrecoderName) -> None:
    sustained = estimated_transmit_rate(link, threads, precoder)
    if sustained < 1 / link.symbol_period:
        warn_of_link(
            f"the link needs {1e-3 / link.symbol_period:.0f} ksymbol/s, but this machine "
            f"precodes about {sustained / 1e3:.0f} ksymbol/s, so there will be pauses between "
            "frames. Increase --nyquist-period. `ftnslp bench` with the same link settings "
            "measures the highest rate."
        )


def _radio(
    options: argparse.Namespace, link: Link, channel: Paths | Trace
) -> tuple[Any, np.ndarray | None]:
    """The sink and, where no receiver can report, the CSI to precode for."""
    if sink := {"uhd": radios.UsrpSink, "soapy": radios.SoapySink}.get(options.radio):
        return sink(link, fit=True, **air_options.fields_from(options, Tuning)), None
    if options.radio == "virtual":
        faults = air_options.fields_from(options, Impairments)
        return VirtualSink(link, channel, options.air_port, options.seed, **faults), None
    if not (options.channel or options.csi):  # as if antenna k were cabled to user k
        cables = Paths(np.eye(link.users, link.antennas)[..., None], np.zeros(1))
        return radios.RecordingSink(link, options.path), equivalent_taps(link, cables)
    assert isinstance(channel, Paths)
    return radios.RecordingSink(link, options.path, paths=channel), equivalent_taps(link, channel)
