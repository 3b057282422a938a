"""`ftnslp transfer`."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from ..channels.impairments import Impairments
from ..io.link_file import link_table
from ..io.recordings.writer import RecordingWriter
from ..mac.arq.files import describe_ranges
from ..model.link import Link
from ..sim.closed_loop import ClosedLoop, Feedback, Listener
from ..sim.frame_table import frame_table
from . import air_options
from . import options as shared
from .precoder_options import add_precoder, precoder_from
from .result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    air_options.add_files(parser, "+")
    shared.add_output(
        parser,
        "the folder for the received files (user0.bin, user1.bin and so on), and for a table and "
        "a plot of every frame (frames.csv, frames.png)",
        required=True,
    )
    air_options.add_recording(parser)
    air_options.add_saving(parser)
    add_precoder(parser, framed=True)
    shared.add_link(parser, **shared.AIR_DEFAULTS, **shared.ONE_USER_PER_FILE)
    shared.add_channel(parser, plays=True)
    air_options.add_fields(parser, "virtual radio", Impairments)
    air_options.add_fields(parser, "feedback", Feedback)


def run(options: argparse.Namespace) -> Result:
    users = shared.given_settings(options).get("users", len(options.files))
    link, (channel, notes) = air_options.link_and_air(options, users=users, antennas=users)
    faults = Impairments(**air_options.fields_from(options, Impairments))
    feedback = Feedback(**air_options.fields_from(options, Feedback))
    with air_options.opened(options.files) as (files, total), contextlib.ExitStack() as stack:
        folder, piece = shared.folder(options), options.packet_bytes
        loop = ClosedLoop(
            link,
            channel,
            faults,
            options.seed,
            files,
            piece,
            folder,
            air_options.warn,
            feedback,
            precoder_from(options),
        )
        stack.enter_context(air_options.saving_csi(options.save_csi, loop.transmitter))
        loop.keep_log(
            stack.enter_context(frame_table(folder / "frames.csv", folder / "frames.png"))
        )
        if options.record:
            loop.listeners.append(_recorder(link, folder, stack))
        with air_options.until_interrupted() as interrupted, shared.progress(total, "B") as show:
            loop.run(show)

    sent: dict[str, Any] = loop.sending.figures() | {"radio_faults": {"clipped": loop.air.clipped}}
    received = [each.close() for each in loop.receivings][: len(files)]
    for each, packets in zip(received, sent["sent_packets"], strict=True):
        each["lost_packets"] = packets - each["packets"]  # also if it never heard of them
        for advice in each["advice"]:
            air_options.warn(f"user {each['user']}: {advice}")
    incomplete = "; ".join(
        f"user {user['user']}'s file changed while it was being sent"
        if sender.changed
        else f"user {user['user']} lacks {describe_ranges(user['missing'])}"
        if user["verified"] is None
        else f"user {user['user']}'s file does not match the transmitter's checksum"
        for user, sender in zip(received, loop.sending.senders, strict=True)
        if not user["complete"]
    )
    goodput = 8 * sum(user["received_bytes"] for user in received) / (sent["seconds"] or 1)
    capacity = loop.air.capacity()
    figures: dict[str, Any] = {
        "version": 1,
        "link": link_table(link),
        "precoder": options.precoder,
        "precoder_options": options.precoder_options,
        "channel_notes": notes,
        "complete": not incomplete,
        "goodput": goodput,
        "capacity": capacity,
        "capacity_share": capacity and goodput / capacity,
        "loss": sum(user["lost_packets"] for user in received) / (sum(sent["sent_packets"]) or 1),
        "evm": [user["evm"] for user in received],
        **sent,
        "users": received,
    }
    rows = {
        "link": shared.describe(link),
        "precoder": "; ".join([options.precoder, *loop.transmitter.notes]),
        "air time": f"{figures['seconds']:.3g} s, {figures['frames']} frames",
        "goodput": f"{goodput / 1e6:.3g} Mbit/s for all users together, including start-up",
        "sum capacity": f"{capacity / 1e6:.3g} Mbit/s, of which the goodput is "
        f"{figures['capacity_share']:.0%}",
        "overhead": f"{figures['overhead']:.1%} of a full frame",
        "peak limit": f"applied to {figures['peak_limited_frames']} frames",
        "CSI age": air_options.milliseconds(figures["csi_age"]),
        "packet loss": f"{figures['loss']:.2%} before retransmission",
        **{f"user {user}": loop.receivings[user].status() for user in range(len(files))},
    }
    failure = f"{incomplete}. Any data that did arrive is in a .partial file in {folder}"
    return Result(figures, shared.table(rows), incomplete and failure, bool(interrupted))


def _recorder(link: Link, folder: Path, stack: contextlib.ExitStack) -> Listener:
    writers = [
        RecordingWriter(folder / f"user{user}.sigmf-meta", link, 1, user)
        for user in range(link.users)
    ]
    for writer in writers:
        stack.callback(writer.close)

    def record(user: int, samples: np.ndarray, gaps: list[tuple[int, int]]) -> None:
        for index, sample_time in gaps:
            writers[user].mark(writers[user].samples + index, None, sample_time)
        writers[user].write(samples[None])

    return record
