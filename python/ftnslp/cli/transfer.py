"""`ftnslp transfer`."""

import argparse

from ..channels.front_end import Impairments
from ..files.link_file import link_table
from ..flowgraphs.air import ClosedLoop
from ..radios import VirtualRadio
from . import air_options
from . import options as shared
from .result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    air_options.add_files(parser, "+")
    shared.add_output(parser, "write user0.bin and so on here", required=True)
    parser.add_argument("--record", action="store_true", help="also write what each user heard")
    shared.add_link(parser, **shared.AIR_DEFAULTS, users="one a file", antennas="as many as users")
    shared.add_channel(parser)
    air_options.add_fields(parser, "virtual radio", Impairments)


def run(options: argparse.Namespace) -> Result:
    users = shared.given_settings(options).get("users", len(options.files))
    link, paths, _ = shared.link_and_channel(options, users=users, antennas=users)
    radio = VirtualRadio(link, paths, options.seed, **air_options.fields_from(options, Impairments))
    with air_options.opened(options.files) as (files, total):
        loop = ClosedLoop(radio, files, options.packet_bytes, shared.folder(options))
        for user, receiving in enumerate(loop.receivings if options.record else []):
            receiving.record(options.out / f"user{user}.sigmf-meta")
        with air_options.until_interrupted() as interrupted, shared.progress(total, "B") as show:
            loop.run(show)

    sent = loop.sending.figures()
    received = [each.close() for each in loop.receivings][: len(files)]
    for each, packets in zip(received, sent["sent_packets"], strict=True):
        each["lost_packets"] = packets - each["packets"]  # also those before it first heard one
    incomplete = ", ".join(str(user["user"]) for user in received if not user["complete"])
    figures = {
        "version": 1,
        "link": link_table(link),
        "complete": not incomplete,
        "goodput": 8 * sum(user["received_bytes"] for user in received) / (sent["seconds"] or 1),
        "loss": sum(user["lost_packets"] for user in received) / (sum(sent["sent_packets"]) or 1),
        "evm": [user["evm"] for user in received],
        **sent,
        "users": received,
    }
    rows = {
        "link": shared.describe(link),
        "air time": f"{figures['seconds']:.3g} s, {figures['frames']} frames",
        "goodput": f"{figures['goodput'] / 1e6:.3g} Mbit/s, all users, start-up included",
        "overhead": f"{figures['overhead']:.1%} of a full frame",
        "packet loss": f"{figures['loss']:.2%}",
        **{f"user {user}": loop.receivings[user].status() for user in range(len(files))},
    }
    failure = (
        f"not everything arrived for user {incomplete}: any part that did is in a .partial file"
    )
    return Result(figures, shared.table(rows), incomplete and failure, bool(interrupted))
