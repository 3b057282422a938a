"""The symbol rates that whole flowgraphs sustain, per user."""

import collections
import contextlib
import itertools
import math
import operator
import os
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks as gr_blocks
from gnuradio import gr, pdu

from .. import blocks
from ..blocks.chains import connect_all
from ..channels.fading import Fading
from ..channels.front_end import FrontEnd
from ..channels.impairments import Impairments
from ..channels.paths import Paths
from ..channels.profiles import complex_normal, random_channel
from ..channels.simulator import WaveformChannel
from ..kernel import parallel_seconds
from ..mac.arq.files import FileSender
from ..mac.reports import Report
from ..mac.transmitter import MacTransmitter
from ..model.arrays import Complexes
from ..model.link import Link
from ..phy.frames.format import FRAME_NUMBERS
from ..phy.frames.versions import frame_format
from ..phy.sounding import Measurement
from ..phy.transmit_chain import Burst
from ..precoding.csi_schedule import Estimate
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName
from ..processor import cores
from ..radios.bursts import BurstClock
from .cases import timed

CSI_ERROR_DB = -35.0
NOISE_DRAWS = 64  # made beforehand, and four times what the channel predictor remembers
FRAMES_TO_ADAPT = 8
OUTSIDE_SHARE = 0.2  # of the processor, roughly, that goes on all but building frames


class TransmitCost(NamedTuple):
    """A transmitter's symbols per second and user, and its processor seconds per symbol."""

    rate: float
    serial: float  # everything outside the kernels that several threads can run at once
    parallel: float

    def rate_on(self, cores: int) -> float:
        """Amdahl's law."""
        return 1 / (self.serial + self.parallel / cores)


class _Mark(NamedTuple):
    samples: int
    seconds: float
    processor_seconds: float
    parallel_seconds: float


def transmit_cost(
    link: Link,
    paths: Paths,
    threads: int,
    seconds: float,
    precoder: PrecoderName = DEFAULT_PRECODER,
) -> TransmitCost:
    """Packets to timed waveforms, with a new, noisy report from each user for every frame."""
    block = blocks.PacketTransmitter(link, threads, precoder=precoder)
    graph, clock, transmitter = gr.top_block(), BurstClock(link), block.transmitter
    block.feedback = _reporter(transmitter, paths, threads + 2)
    connect_all(graph, link.antennas, block, clock, gr_blocks.null_sink(gr.sizeof_gr_complex))
    with _endless_packets(transmitter):
        spent = _sustained(graph, lambda: clock.worker.made * bool(transmitter.recent), seconds)
    symbols, serial = (
        spent.samples / block.format.ratio,
        spent.processor_seconds - spent.parallel_seconds,
    )
    return TransmitCost(symbols / spent.seconds, serial / symbols, spent.parallel_seconds / symbols)


def receive_rate(link: Link, paths: Paths, seconds: float) -> float:
    """One user's raw samples to payloads and CSI reports, as messages, on one core."""
    graph, receiver = gr.top_block(), blocks.PacketReceiver(link)
    graph.connect(gr_blocks.vector_source_c(_heard(link, paths), True), receiver)
    for port in ("out", "feedback"):
        graph.msg_connect(receiver, port, pdu.pdu_filter(pmt.PMT_T, pmt.PMT_T), "pdus")
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})  # the scheduler's threads inherit it
    try:
        spent = _sustained(graph, lambda: receiver.worker.taken, seconds)
    finally:
        os.sched_setaffinity(0, allowed)
    if not receiver.decoder.delivered():
        raise ValueError(
            "the receiver cannot be timed, because this link delivers no packet through this "
            "channel even at an SNR of 45 dB: try another channel or a smaller constellation"
        )
    return spent.samples / frame_format(link).ratio / spent.seconds


def estimated_transmit_rate(link: Link, threads: int, precoder: PrecoderName) -> float:
    """From the time that one frame takes: quick, and good to about a quarter."""
    transmitter = MacTransmitter(link, lambda _: None, precoder=precoder)
    transmitter.set_csi(Estimate(Fading(link, random_channel(link)).taps()))
    build = transmitter.begin(0)
    seconds = min(
        timed(build) for _ in range(2 if not transmitter.format.blocks_follow_training else 1)
    )
    symbols = transmitter.seconds / link.symbol_period
    return (1 - OUTSIDE_SHARE) * min(threads, cores()) * symbols / seconds


def _sustained(graph: Any, count: Callable[[], int], seconds: float) -> _Mark:
    """What passes between two steps of `count`, after the graph has got going."""
    marks = [_Mark(0, 0, 0, 0)]

    def until() -> bool:
        if (now := count()) > marks[-1].samples:
            marks.append(_Mark(now, time.perf_counter(), time.process_time(), parallel_seconds()))
        return len(marks) > 5 and marks[-1].seconds > marks[3].seconds + seconds

    blocks.run(graph, until)
    return _Mark(*map(operator.sub, marks[-1], marks[3]))


def _reporter(transmitter: MacTransmitter, paths: Paths, lag: int) -> Callable[[], list[Report]]:
    """Makes every user's report on the frame `lag` before the next one."""
    link, window = transmitter.link, transmitter.link.sounding_taps
    taps = np.pad(Fading(link, paths).taps(), ((0, 0), (0, 0), (window // 4, window)))[..., :window]
    noise = 10 ** (CSI_ERROR_DB / 10) * float(np.mean(np.abs(taps) ** 2))
    errors = complex_normal(np.random.default_rng(0), (NOISE_DRAWS, *taps.shape))
    estimates = itertools.cycle(taps + math.sqrt(noise) * errors)

    def reports() -> list[Report]:
        frame = max(0, transmitter.frames - lag) % FRAME_NUMBERS
        # A receiver's estimate includes the amplitude at which that sounding was sent.
        if math.isnan(amplitude := float(transmitter.air_log.amplitudes[frame])):
            return []
        return [
            Report(Measurement(user, row, noise * amplitude**2, transmitter.run, frame))
            for user, row in enumerate(next(estimates) * amplitude)
        ]

    return reports


@contextlib.contextmanager
def _endless_packets(transmitter: MacTransmitter) -> Iterator[None]:
    frames, users = transmitter.format, transmitter.link.users
    with open("/dev/zero", "rb") as zeros:
        piece, kind = frames.default_piece, frames.file_kind
        transmitter.draw_from([FileSender(zeros, piece, kind=kind) for _ in range(users)])
        yield


def _heard(link: Link, paths: Paths) -> Complexes:
    """A few full frames, as user 0's virtual radio delivers them."""
    transmitter, fading = MacTransmitter(link, lambda _: None), Fading(link, paths)
    if not fading.taps().any():
        raise ValueError("all taps of the channel are zero: choose another channel or snapshot")
    reports, frames = _reporter(transmitter, paths, 1), collections.deque[Burst](maxlen=3)
    if not link.adaptive:
        transmitter.set_csi(Estimate(fading.taps()))
    with _endless_packets(transmitter):
        for _ in range(FRAMES_TO_ADAPT * link.adaptive + 3):
            frames.append(transmitter.frame(transmitter.seconds))
            for report in reports() if link.adaptive else ():
                transmitter.hear(report, transmitter.seconds)
    channel = WaveformChannel(fading, np.zeros(1))
    pieces = [channel.push(frames.popleft().waveforms)[0].copy() for _ in range(len(frames))]
    air = np.concatenate([*pieces, channel.flush()[0], np.zeros(1100)])
    return FrontEnd(link, Impairments(snr_db=45), 0, 0).push(air)[0]
