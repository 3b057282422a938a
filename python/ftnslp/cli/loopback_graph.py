"""Random symbols through the transmitter, a simulated channel and the receivers."""

import collections
import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from .. import blocks
from ..blocks.chains import connect_all, pair
from ..blocks.runtime.base import Ports, StreamBlock
from ..channels.amplifier import DEFAULT_SMOOTHNESS, Amplifier, backed_off
from ..channels.fading import Fading, estimated
from ..channels.paths import Paths
from ..io.link_file import link_table
from ..model.arrays import Complexes, Reals
from ..model.link import Link
from ..model.merit import figures_of_merit
from ..precoding.plugins.own import OwnPrecoder
from ..precoding.plugins.protocol import with_options
from ..precoding.power import prepared, probed_energy
from ..precoding.registry import DEFAULT_PRECODER, scheme_for
from ..precoding.scheme import Scheme, Setup
from ..precoding.zero_padded.scheme import ZeroPaddedBlocks
from ..precoding.zero_padded.timing import trial_link
from ..waveform.peaks import finely_resampled, peak_statistics
from ..waveform.spectrum import leakage_ratio_db, occupied_bandwidth

RESULT_VERSION = 1
KEPT_SYMBOLS = 4096
KEPT_SAMPLES = 1 << 17
MAX_CSI_UPDATES = 20_000


@dataclasses.dataclass(frozen=True)
class Conditions:
    """What a run simulates besides the link and the channel."""

    precoder: str = DEFAULT_PRECODER
    precoder_options: dict[str, Any] = dataclasses.field(default_factory=dict)
    solver: str = "native"
    blocks: int = 1000
    seed: int = 0
    noise: bool = True
    doppler_hz: float = 0.0
    csi_error_db: float | None = None
    csi_interval: int = 0  # in blocks; 0 for the first CSI only
    amplifier_backoff_db: float | None = None  # its saturation over the RMS; None for no amplifier
    amplifier_smoothness: float = DEFAULT_SMOOTHNESS


@dataclasses.dataclass(frozen=True, eq=False)
class Outcome:
    """The figures of a run, and the start of its signals for plots."""

    figures: dict[str, Any]
    symbols: Complexes
    emitted: Complexes  # the amplifiers' output
    emitted_rate: float
    exceeding: Reals  # the share of their input that is over each of `peaks.LEVELS_DB`


class _RandomLabels(gr.sync_block):
    def __init__(self, link: Link, symbols: int, seed: int) -> None:
        gr.sync_block.__init__(self, "ftnslp_random_labels", None, [np.uint8] * link.users)
        self._rng, self._left = np.random.default_rng([seed, 4]), symbols
        self._points = len(link.points)

    def work(self, _: Any, outputs: list[np.ndarray]) -> int:
        count = min(len(outputs[0]), self._left)
        # Floats, since small integers are drawn in a way that depends on the cut.
        labels = self._rng.random((count, len(outputs))) * self._points
        for port, column in zip(outputs, labels.T, strict=True):
            port[:count] = column
        self._left -= count
        return count or -1


class _Head(StreamBlock):
    """Keeps the first items, and unlike GNU Radio's Head lets the rest of the graph go on."""

    def __init__(self, streams: int, most: int) -> None:
        super().__init__("ftnslp_head", Ports(streams), Ports(0))
        self.items, self._most = np.empty((streams, 0), np.complex64), most

    def process(self, items: np.ndarray) -> None:
        if room := self._most - self.items.shape[1]:
            self.items = np.concatenate([self.items, items[:, :room]], axis=1)


def run_loopback(
    link: Link,
    paths: Paths,
    conditions: Conditions,
    progress: Callable[[int], None] = lambda blocks: None,
) -> Outcome:
    """Run the link at waveform level. `progress` is told the blocks received so far."""
    fading = Fading(link, paths, conditions.doppler_hz, conditions.seed)
    rng = np.random.default_rng([conditions.seed, 3])

    def csi(seconds: float) -> Complexes:
        return estimated(fading.taps(seconds), conditions.csi_error_db, rng)

    first_csi = csi(0.0)
    precoder = with_options(conditions.precoder, **conditions.precoder_options)
    kind = scheme_for(link, precoder)
    first, aimed = _first_scheme(kind, link, first_csi)
    guard, delay = first.timing
    fixed = link.replace(guard=guard, delay=delay)
    amplifier = _amplifier(kind, fixed, first_csi, conditions)
    transmitter = blocks.Transmitter(fixed, precoder, first_csi, conditions.solver)
    # Updates name their blocks, so the result does not depend on how the threads interleave.
    updates = range(0, conditions.blocks, conditions.csi_interval or conditions.blocks)[1:]
    if len(updates) > MAX_CSI_UPDATES:
        raise ValueError(
            f"{len(updates)} CSI updates are over the limit of {MAX_CSI_UPDATES}: increase "
            "--csi-interval, or reduce --blocks"
        )
    for block in updates:
        transmitter.set_csi(csi(block * (link.subcarriers + guard) * link.symbol_period), block)

    users, antennas = link.users, link.antennas
    # The meter has a source of its own, since a precoder may hold more than a buffer's worth.
    count = conditions.blocks * link.subcarriers
    source, reference = (_RandomLabels(link, count, conditions.seed) for _ in range(2))
    variance = None if conditions.noise else 0
    channel = blocks.Channel(
        link,
        paths,
        variance,
        conditions.seed,
        conditions.doppler_hz,
        amplifier_saturation=amplifier.saturation,
        amplifier_smoothness=amplifier.smoothness,
    )
    receiver = blocks.Receiver(fixed, precoder, symbols=True)
    if isinstance(first, OwnPrecoder):
        pair(transmitter, receiver, first)
    meter = blocks.Meter(link)
    symbols, waveforms = _Head(users, KEPT_SYMBOLS), _Head(antennas, KEPT_SAMPLES)

    graph = gr.top_block("ftnslp loopback")
    connect_all(graph, users, source, transmitter)
    connect_all(graph, antennas, transmitter, channel)
    connect_all(graph, users, channel, receiver)
    connect_all(graph, users, reference, meter)
    connect_all(graph, antennas, transmitter, waveforms)
    for user in range(users):
        graph.connect((receiver, user), (meter, users + user))
        graph.connect((receiver, users + user), (symbols, user))
    for antenna in range(antennas):
        graph.connect((transmitter, antenna), (meter, 2 * users + antenna))
    blocks.run(graph, lambda: progress(meter.symbols() // link.subcarriers))

    rates = meter.error_rates()
    fine, fine_rate = finely_resampled(link, waveforms.items)
    (papr_db, exceeding), emitted = peak_statistics(fine), amplifier(fine)
    figures = {
        "version": RESULT_VERSION,
        "link": link_table(link),
        **vars(conditions),
        "guard": guard,
        "delay": delay,
        "padding": link.padding,
        "lookahead": kind.lookahead(link),
        "channel_order": first_csi.shape[2] - 1,
        "alpha": link.exact_alpha,
        "symbols": meter.symbols(),
        "errors": meter.errors(),
        "ser": rates,
        "sinr_db": (aimed.target_sinr_db * np.ones(users)).tolist(),
        "precoder_stats": transmitter.own_stats(),
        **figures_of_merit(link, guard, math.fsum(rates) / users, meter.power()),
        "bandwidth": link.bandwidth,
        "measured_bandwidth": occupied_bandwidth(waveforms.items, link.waveform_rate),
        "measured_papr_db": papr_db,
        "aclr_db": leakage_ratio_db(emitted, fine_rate, link.bandwidth),
        "amplifier_saturation": amplifier.saturation,
    }
    return Outcome(figures, symbols.items, emitted, fine_rate, exceeding)


def _first_scheme(kind: type[Scheme], link: Link, csi: Complexes) -> tuple[Scheme, Link]:
    """One that has the run's timing, and the link with the targets that the run aims at."""
    if issubclass(kind, OwnPrecoder):  # the run goes on with this one
        own = prepared(kind, link, csi, Setup(dtype=np.complex64, decisions=collections.deque()))
        return own, own.link
    # A long window is slow to set up, so the timing comes from a shorter one.
    scheme = kind(trial_link(link) if kind is ZeroPaddedBlocks else link, csi)
    if link.transmit_snr_db is None:
        return scheme, link
    return scheme, prepared(kind, link.replace(**scheme.timing._asdict()), csi).link


def _amplifier(kind: type[Scheme], link: Link, csi: Complexes, conditions: Conditions) -> Amplifier:
    backoff_db, rms = conditions.amplifier_backoff_db, 0.0
    if backoff_db is not None:
        energy = probed_energy(prepared(kind, link, csi))
        rms = math.sqrt(energy / (link.exact_alpha * link.antennas))
    return backed_off(rms, backoff_db, conditions.amplifier_smoothness)
