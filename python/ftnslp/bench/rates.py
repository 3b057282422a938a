"""The symbol rates that whole flowgraphs sustain, a user. The channel is the default one."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks as gr_blocks
from gnuradio import gr, pdu

from .. import blocks
from ..blocks.chains import connect_all
from ..channels.fading import Fading
from ..channels.front_end import FrontEnd, Impairments
from ..channels.paths import Paths
from ..channels.profiles import complex_normal, random_channel
from ..channels.simulator import WaveformChannel
from ..mac.arq.files import FileSender
from ..mac.reports import Report
from ..mac.transmitter import MacTransmitter
from ..model.arrays import Complexes
from ..model.link import Link
from ..phy.frames.format import FRAME_NUMBERS, FrameFormat
from ..phy.sounding import Measurement
from ..precoding.csi_schedule import Estimate
from ..precoding.registry import DEFAULT_PRECODER
from ..radios.bursts import BurstClock
from .cases import timed

PIECE_BYTES = 680
CSI_ERROR_DB = -35.0
OUTSIDE_SHARE = 0.2  # of the processor, roughly, that goes on all but building frames


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0))


def transmit_rate(
    link: Link, paths: Paths, threads: int, seconds: float, precoder: str = DEFAULT_PRECODER
) -> float:
    """Packets to timed waveforms, with a fresh, noisy report from each user for every frame."""
    block = blocks.PacketTransmitter(link, threads, precoder=precoder)
    graph, clock = gr.top_block(), BurstClock(link)
    transmitter, rng, window = block.transmitter, np.random.default_rng(0), link.sounding_taps
    taps = np.pad(Fading(link, paths).taps(), ((0, 0), (0, 0), (window // 4, window)))[..., :window]
    noise = 10 ** (CSI_ERROR_DB / 10) * float(np.mean(np.abs(taps) ** 2))

    def reports() -> Iterator[Report]:
        named = transmitter.run, max(0, transmitter.frames - threads - 2) % FRAME_NUMBERS
        for user, row in enumerate(taps + math.sqrt(noise) * complex_normal(rng, taps.shape)):
            yield Report(Measurement(user, row, noise, *named))

    block.feedback = reports
    connect_all(graph, link.antennas, block, clock, gr_blocks.null_sink(gr.sizeof_gr_complex))
    with _endless_packets(block.transmitter):
        samples = _sustained(graph, lambda: clock.worker.made * bool(transmitter.layout), seconds)
    return samples / block.format.ratio


def receive_rate(link: Link, paths: Paths, seconds: float) -> float:
    """One user's raw samples to payloads and CSI reports, as messages, on one core."""
    graph, receiver = gr.top_block(), blocks.PacketReceiver(link)
    graph.connect(gr_blocks.vector_source_c(_heard(link, paths), True), receiver)
    for port in ("out", "feedback"):
        graph.msg_connect(receiver, port, pdu.pdu_filter(pmt.PMT_T, pmt.PMT_T), "pdus")
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})  # the scheduler's threads inherit it
    try:
        samples = _sustained(graph, lambda: receiver.worker.taken, seconds)
    finally:
        os.sched_setaffinity(0, allowed)
    if not receiver.decoder.delivered():
        raise ValueError("this link delivers no packet through this channel, even at 45 dB")
    return samples / FrameFormat(link).ratio


def estimated_transmit_rate(link: Link, threads: int, precoder: str) -> float:
    """From the time that one frame takes: quick, and good to about a quarter."""
    transmitter = MacTransmitter(link, lambda _: None, precoder=precoder)
    transmitter.set_csi(Estimate(Fading(link, random_channel(link)).taps()))
    build = transmitter.begin(0)
    seconds = min(timed(build) for _ in range(2 if transmitter.format.version > 1 else 1))
    symbols = transmitter.seconds / link.symbol_period
    return (1 - OUTSIDE_SHARE) * min(threads, cores()) * symbols / seconds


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
def _endless_packets(transmitter: MacTransmitter) -> Iterator[None]:
    link = transmitter.link
    with open("/dev/zero", "rb") as zeros:
        transmitter.draw_from([FileSender(zeros, PIECE_BYTES) for _ in range(link.users)])
        yield


def _heard(link: Link, paths: Paths) -> Complexes:
    """A few full frames, as user 0's virtual radio delivers them."""
    transmitter, fading = MacTransmitter(link, lambda _: None), Fading(link, paths)
    if not fading.taps().any():
        raise ValueError("the channel is all zeros")
    transmitter.set_csi(Estimate(fading.taps()))
    with _endless_packets(transmitter):
        bursts = np.concatenate([transmitter.frame(0).waveforms for _ in range(3)], axis=1)
    channel = WaveformChannel(fading, np.zeros(1))
    air = np.concatenate([channel.push(bursts)[0], channel.flush()[0], np.zeros(1100)])
    return FrontEnd(link, Impairments(snr_db=45), 0, 0).push(air)[0]
