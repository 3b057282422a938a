"""Draws a small flowgraph for each main block into blocks/, with Companion's own canvas.

    xvfb-run -a .venv/bin/python docs/images/draw_flowgraphs.py

The flowgraphs are only validated and drawn. None is generated or run, so no radio is opened.
"""

import io
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import cairo
import gi
from gnuradio import gr
from PIL import Image, ImageOps

FOLDER = Path(__file__).resolve().parent / "blocks"
DEFINITIONS = FOLDER.parents[2] / "grc"
VIEW = {"TOGGLE_SHOW_BLOCK_COMMENTS", "TOGGLE_SHOW_PARAMETER_EVALUATION"}
MARGIN, WIRE_REACH = 12, 60  # pixels
PACKET = "pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(3, [1, 2, 3]))"
COLOURS = 96  # a palette makes the files smaller, with no visible loss


@dataclass
class Block:
    """One block, by its id in Companion, with the position of its centre in pixels."""

    key: str
    x: int
    y: int
    parameters: dict[str, Any]
    rotation: int = 0


@dataclass
class Picture:
    """One flowgraph, which is drawn once for each subject, with that block highlighted."""

    subjects: list[str]
    blocks: dict[str, Block]
    connections: list[str]  # "source port sink port"


def block(key: str, x: int, y: int, **parameters: Any) -> Block:
    return Block(key, x, y, parameters)


def leftward(key: str, x: int, y: int, **parameters: Any) -> Block:
    return Block(key, x, y, parameters, rotation=180)


def link(x: int, y: int, preset: str, users: int) -> Block:
    return block("variable_ftnslp_link", x, y, preset=preset, users=users)


def labels(x: int, y: int) -> Block:
    return block("analog_random_source_x", x, y, type="byte", max=4, num_samps=64000, repeat=False)


def file_source(x: int, y: int, name: str) -> Block:
    return block("blocks_file_source", x, y, type="byte", file=name, repeat=False)


def payloads(x: int, y: int) -> Block:
    return block("network_socket_pdu", x, y, type="UDP_SERVER", host="127.0.0.1", port=5000)


def antennas(source: str, sink: str) -> list[str]:
    return [f"{source} {port} {sink} {port}" for port in range(2)]


def perfect_timing() -> Iterator[Picture]:
    yield Picture(
        ["link", "transmitter", "channel", "receiver"],
        {
            "link": link(0, 96, "paper", users=2),
            "in0": file_source(230, 36, "sent0.bin"),
            "in1": file_source(230, 152, "sent1.bin"),
            "transmitter": block("ftnslp_transmitter", 520, 126, scramble=True, packed=True),
            "channel": leftward("ftnslp_channel", 520, 306),
            "receiver": leftward("ftnslp_receiver", 260, 290, scramble=True, packed=True),
            "out0": leftward("blocks_file_sink", 0, 250, type="byte", file="got0.bin"),
            "out1": leftward("blocks_file_sink", 0, 334, type="byte", file="got1.bin"),
        },
        [
            "in0 0 transmitter 0",
            "in1 0 transmitter 1",
            *antennas("transmitter", "channel"),
            "channel csi transmitter csi",
            "channel 0 receiver 0",
            "channel 1 receiver 1",
            "receiver 0 out0 0",
            "receiver 1 out1 0",
        ],
    )
    yield Picture(
        ["meter"],
        {
            "link": link(0, 150, "paper", users=1),
            "labels": labels(190, 60),
            "transmitter": block("ftnslp_transmitter", 450, 140, scramble=True),
            "channel": leftward("ftnslp_channel", 450, 260),
            "receiver": block("ftnslp_receiver", 450, 370, scramble=True),
            "meter": block("ftnslp_meter", 730, 76, power=False),
        },
        [
            "labels 0 transmitter 0",
            "labels 0 meter 0",
            *antennas("transmitter", "channel"),
            "channel csi transmitter csi",
            "channel 0 receiver 0",
            "receiver 0 meter 1",
        ],
    )
    yield Picture(
        ["csi"],
        {
            "link": link(0, 116, "paper", users=1),
            "labels": labels(200, 56),
            "csi": block("ftnslp_csi_source", 200, 180, file="room.npz"),
            "transmitter": block("ftnslp_transmitter", 460, 120),
            "out0": block("blocks_file_sink", 730, 60, file="antenna0.cf32"),
            "out1": block("blocks_file_sink", 730, 150, file="antenna1.cf32"),
        },
        [
            "labels 0 transmitter 0",
            "csi csi transmitter csi",
            "transmitter 0 out0 0",
            "transmitter 1 out1 0",
        ],
    )
    yield Picture(
        ["precoder"],
        {
            "link": link(0, 170, "paper", users=1),
            "labels": labels(190, 40),
            "mapper": block("ftnslp_mapper", 420, 40),
            "csi": block("ftnslp_csi_source", 420, 140, channel="'exponential'"),
            "precoder": block("ftnslp_slp_precoder", 680, 100),
            "padding": leftward("ftnslp_zero_padding", 700, 280),
            "pulse": leftward("ftnslp_tx_resampler", 465, 280),
            "out0": leftward("blocks_file_sink", 200, 236, file="antenna0.cf32"),
            "out1": leftward("blocks_file_sink", 200, 324, file="antenna1.cf32"),
        },
        [
            "labels 0 mapper 0",
            "mapper 0 precoder 0",
            "csi csi precoder csi",
            *antennas("precoder", "padding"),
            *antennas("padding", "pulse"),
            "pulse 0 out0 0",
            "pulse 1 out1 0",
        ],
    )


def packet_link() -> Iterator[Picture]:
    yield Picture(
        ["transmitter", "radio", "receiver"],
        {
            "link": link(0, 70, "packet", users=1),
            "strobe": block("blocks_message_strobe", 230, 50, msg=PACKET, period=1000),
            "transmitter": block("ftnslp_packet_transmitter", 520, 66),
            "radio": block("ftnslp_virtual_radio", 770, 50),
            "receiver": leftward("ftnslp_packet_receiver", 640, 260),
            "debug": leftward("blocks_message_debug", 230, 260),
        },
        [
            "strobe strobe transmitter in",
            *antennas("transmitter", "radio"),
            "radio 0 receiver 0",
            "receiver feedback transmitter feedback",
            "receiver out debug print",
        ],
    )
    tuning = {"frequency": "915e6", "gain": 10}
    feedback = {"address": "tcp://127.0.0.1:5600"}
    for key, settings in {
        "usrp_sink": tuning,
        "soapy_sink": tuning | {"device_args": "driver=lime"},
    }.items():
        yield transmitting(key, settings, feedback)
    for key, settings in {
        "usrp_source": tuning,
        "soapy_source": tuning | {"device_args": "driver=rtlsdr"},
    }.items():
        yield receiving(key, settings, feedback)
    yield receiving("recording_source", {"path": "air.sigmf-meta"}, {})
    recorded = receiving("usrp_source", tuning, feedback)
    recorded.blocks["sink"] = block(
        "ftnslp_recording_sink", 470, 180, path="air.sigmf-meta", user=0
    )
    yield Picture(["sink"], recorded.blocks, [*recorded.connections, "radio 0 sink 0"])


def transmitting(radio: str, settings: dict[str, Any], feedback: dict[str, str]) -> Picture:
    return Picture(
        ["radio"],
        {
            "link": link(0, 80, "packet", users=1),
            "payloads": payloads(200, 64),
            "transmitter": block("ftnslp_packet_transmitter", 480, 80, **feedback),
            "radio": block(f"ftnslp_{radio}", 770, 64, **settings),
        },
        ["payloads pdus transmitter in", *antennas("transmitter", "radio")],
    )


def receiving(radio: str, settings: dict[str, Any], feedback: dict[str, str]) -> Picture:
    return Picture(
        ["radio"],
        {
            "link": link(0, 90, "packet", users=1),
            "radio": block(f"ftnslp_{radio}", 200, 70, **settings),
            "receiver": block("ftnslp_packet_receiver", 470, 70, **feedback),
            "debug": block("blocks_message_debug", 780, 70),
        },
        ["radio 0 receiver 0", "receiver out debug print"],
    )


def companion() -> Any:
    """Companion's library of blocks, with this source tree's definitions."""
    gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
    from gnuradio.grc.gui.Platform import Platform  # first, or Companion's imports form a cycle

    # isort: split
    from gnuradio.grc.gui import Actions

    for name in vars(Actions):  # the View menu's switches are all on until preferences are loaded
        if name.startswith("TOGGLE_") and getattr(Actions, name).preference_name:
            getattr(Actions, name).set_active(name in VIEW)
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library([*platform.config.block_paths, str(DEFINITIONS)])
    return platform


def canvas(platform: Any, picture: Picture) -> Any:
    """The picture's flowgraph, laid out. It must be valid, and no blocks may overlap."""
    module = "gnuradio.grc.gui.canvas.flowgraph"
    with mock.patch(f"{module}.Gtk"), mock.patch(f"{module}._ContextMenu"):  # these need a window
        graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("picture")
    for name, each in picture.blocks.items():
        made = graph.new_block(each.key)
        made.rotation = each.rotation
        for key, value in {"id": name, **each.parameters}.items():
            made.params[key].set_value(value)
    graph.rewrite()
    for connection in picture.connections:
        source, output, sink, inlet = connection.split()
        graph.connect(
            graph.get_block(source).get_source(output), graph.get_block(sink).get_sink(inlet)
        )
    graph.update()
    if not graph.is_valid():
        raise ValueError("\n".join(graph.get_error_messages()))
    graph.blocks.remove(graph.options_block)  # it is the same in every picture
    graph.update_elements_to_draw()
    for made in graph.blocks:
        centre = picture.blocks[made.name]
        made.states["coordinate"] = centre.x - made.width // 2, centre.y - made.height // 2
    graph.create_shapes()
    for one, other in itertools.combinations(graph.blocks, 2):
        a, b = one.get_extents(), other.get_extents()
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]:
            raise ValueError(f"{one} overlaps {other}")
    return graph


def rendered(graph: Any) -> Image.Image:
    """The canvas, cropped to what is drawn. Companion's own screenshot cuts off curved wires."""
    left, top, right, bottom = map(round, graph.get_extents())
    size = right - left + 2 * WIRE_REACH, bottom - top + 2 * WIRE_REACH
    context = cairo.Context(surface := cairo.ImageSurface(cairo.FORMAT_RGB24, *size))
    context.set_source_rgb(1, 1, 1)
    context.paint()
    context.translate(WIRE_REACH - left, WIRE_REACH - top)
    graph.draw(context)
    surface.write_to_png(file := io.BytesIO())
    image = Image.open(file).convert("RGB")
    return ImageOps.expand(image.crop(ImageOps.invert(image).getbbox()), MARGIN, "white")


def main() -> None:
    platform = companion()
    FOLDER.mkdir(exist_ok=True)
    for picture in itertools.chain(perfect_timing(), packet_link()):
        graph = canvas(platform, picture)
        for subject in picture.subjects:
            for each in graph.blocks:
                each.highlighted = each.name == subject
            path = FOLDER / f"{graph.get_block(subject).key}.png"
            rendered(graph).quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
            print(path.name)


if __name__ == "__main__":
    main()
