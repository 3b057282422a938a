"""The symbol rates that whole flowgraphs sustain, a user. The channel is the default one."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import blocks as gr_blocks
from gnuradio import gr

from .. import blocks
from ..blocks.base import Ports, StreamBlock
from ..blocks.chains import connect_all
from ..channels.fading import Fading, estimated
from ..channels.front_end import FrontEnd, Impairments
from ..channels.paths import Paths
from ..channels.profiles import random_channel
from ..channels.simulator import WaveformChannel
from ..framing.builder import FrameBuilder
from ..framing.format import FrameFormat
from ..model.link import Link
from ..packets.multiplex import Multiplexer, Source
from ..packets.transfer import FileSender
from ..precoding.live import Estimate
from ..radios.bursts import BurstClock
from .cases import timed

PIECE_BYTES = 680
CSI_ERROR_DB = -35.0
OUTSIDE_SHARE = 0.2  # of the processor, roughly, that goes on all but building frames


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0))


def transmit_rate(link: Link, paths: Paths, threads: int, seconds: float) -> float:
    """Packets to timed waveforms, with fresh estimated CSI arriving twenty times a second."""
    graph, framer, clock = gr.top_block(), blocks.Framer(link, threads), BurstClock(link)
    taps, rng = Fading(link, paths).taps(), np.random.default_rng(0)
    with _endless_packets(link) as sources:
        framer.draw_from(sources)
        connect_all(graph, link.antennas, framer, clock, gr_blocks.null_sink(gr.sizeof_gr_complex))

        def samples() -> int:
            framer.set_csi(estimated(taps, CSI_ERROR_DB, rng), CSI_ERROR_DB)
            return framer.worker.made

        samples()
        return _sustained(graph, samples, seconds) / framer.format.ratio


def receive_rate(link: Link, paths: Paths, seconds: float) -> float:
    """One user's raw samples to payloads and CSI reports, on one core."""
    samples = _heard(link, paths)
    receiver, graph = blocks.PacketReceiver(link), gr.top_block()
    source, sink = _Repeat(samples), blocks.CsiCollector(link)
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "feedback", sink, "report")
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})  # the scheduler's threads inherit it
    try:
        frames = _sustained(graph, lambda: receiver.estimator.handled["sounding"], seconds)
    finally:
        os.sched_setaffinity(0, allowed)
    if not receiver.decoder.delivered():
        raise ValueError("this link delivers no packet through this channel, even at 45 dB")
    frame = FrameFormat(link)
    return frames * frame.samples / frame.ratio


def estimated_transmit_rate(link: Link, threads: int) -> float:
    """From the time that one frame takes: quick, and good to about a quarter."""
    builder = FrameBuilder(FrameFormat(link))
    plan = builder.plan(Estimate(Fading(link, random_channel(link)).taps()))
    assert plan
    seconds = timed(lambda: builder.build(plan, [b""] * link.users))
    return (1 - OUTSIDE_SHARE) * min(threads, cores()) * link.frame_symbols / seconds


def _sustained(graph: Any, count: Callable[[], int], seconds: float) -> float:
    """How fast `count` grows, between two of its steps after the graph has got going."""
    marks: list[tuple[float, int]] = [(math.inf, 0)]

    def until() -> bool:
        if (now := count()) > marks[-1][1]:
            marks.append((time.perf_counter(), now))
        return len(marks) > 5 and marks[-1][0] > marks[3][0] + seconds

    blocks.run(graph, until)
    return (marks[-1][1] - marks[3][1]) / (marks[-1][0] - marks[3][0])


@contextlib.contextmanager
def _endless_packets(link: Link) -> Iterator[list[Source]]:
    with open("/dev/zero", "rb") as zeros:
        yield [FileSender(zeros, link.fec, PIECE_BYTES) for _ in range(link.users)]


def _heard(link: Link, paths: Paths) -> np.ndarray:
    """A few full frames, as user 0's virtual radio delivers them."""
    builder, fading = FrameBuilder(FrameFormat(link)), Fading(link, paths)
    plan = builder.plan(Estimate(fading.taps()))
    if plan is None:
        raise ValueError("the channel is all zeros")
    with _endless_packets(link) as sources:
        queues = [Multiplexer(print, source) for source in sources]
        contents = [[queue.pack(n, plan.slots.capacity) for queue in queues] for n in range(3)]
    bursts = np.concatenate([builder.build(plan, each)[0] for each in contents], axis=1)
    channel = WaveformChannel(fading, np.zeros(1))
    air = np.concatenate([channel.push(bursts)[0], channel.flush()[0], np.zeros(1100)])
    return FrontEnd(link, Impairments(snr_db=45), 0, 0).push(air)[0]


class _Repeat(StreamBlock):
    def __init__(self, samples: np.ndarray) -> None:
        super().__init__("ftnslp_repeat", Ports(0), Ports(1))
        self._samples = samples[None]

    def generate(self) -> np.ndarray:
        return self._samples
