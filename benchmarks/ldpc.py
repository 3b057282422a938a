"""Measures the speed of the LDPC decoder, gr-fec's decoder and a whole receiver, on one core."""

import functools
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
from gnuradio import blocks, fec, ftnslp, gr
from gnuradio.ftnslp.mac.adaptation import link_adaptation
from gnuradio.ftnslp.mac.adaptation.ladder import Ladder, ladder
from gnuradio.ftnslp.mac.receiver import MacReceiver
from gnuradio.ftnslp.phy.frames.format import FrameFormat
from gnuradio.ftnslp.phy.mcs import LDPC_MCS_TABLE
from mcs import ldpc_words

NAMES = "qpsk 3/20", "qpsk 1/3", "qpsk 1/2", "16qam 3/4", "64qam 8/9", "256qam 11/12"
STOCK_MATRIX = Path(gr.prefix(), "share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist")
STOCK_SINR_DB, STOCK_WORDS = 5.5, 200  # about 1 dB over that code's threshold


def least_seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(3))


def stock_rate() -> float:
    """In bit/s, for the longest code of rate 1/2 that gr-fec ships. The word is all zeros."""
    deviation = 10 ** (-STOCK_SINR_DB / 20)
    soft = deviation * np.random.default_rng(0).standard_normal(1800 * STOCK_WORDS) - 1
    decoder = fec.ldpc_decoder.make(str(STOCK_MATRIX), deviation, 30)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_f(soft), fec.decoder(decoder, 4, 1), sink)
    began = time.perf_counter()
    graph.run()
    seconds = time.perf_counter() - began
    print(f"gr-fec: bit error rate {np.mean(sink.data()):.1e}")
    return len(sink.data()) / seconds


def decoders() -> None:
    print(f"gr-fec: {(stock := stock_rate()) / 1e6:.2f} Mbit/s")
    for mcs in (each for each in LDPC_MCS_TABLE if each.name in NAMES):
        code, ratios = ldpc_words(mcs, mcs.sinr_db + 1, 300)
        rate = (
            8
            * code.data_bytes
            * len(ratios)
            / least_seconds(functools.partial(code.decode, ratios))
        )
        iterations = code.decode(ratios)[1].mean()
        print(
            f"{mcs}: {rate / 1e6:.0f} Mbit/s, {rate / stock:.0f}× as fast as gr-fec, "
            f"{iterations:.1f} iterations"
        )


def receiver(name: str = "16qam 3/4", snr_db: float = 19) -> None:
    """From samples to payloads and reports, at 12.5 Msymbol/s with that MCS alone."""
    link = ftnslp.Link(padding="cyclic", subcarriers=1024, frame_symbols="auto", adaptive=True)
    heard: list[np.ndarray] = []

    def record(user: int, samples: np.ndarray) -> np.ndarray:
        heard.extend([samples] * (user == 0))
        return samples

    def only(frames: FrameFormat, kind: type, load: float) -> Ladder:
        with mock.patch.object(frames, "mcs_table", [m for m in LDPC_MCS_TABLE if m.name == name]):
            return ladder(frames, kind, load)

    with mock.patch.object(link_adaptation, "ladder", only):
        paths = ftnslp.random_channel(link)
        rows = ftnslp.LinkSimulator(link, paths, rx_hook=record, snr_db=snr_db).run(0.3).rows
    rows = rows[(rows["user"] == 0) & (rows["time"] > 0.03)]

    def receive() -> None:
        end = MacReceiver(link, 0)
        for samples in heard:
            list(end.push(samples))

    print(
        f"receiver, {name}: {sum(map(len, heard)) / 2 / least_seconds(receive) / 1e6:.1f} "
        f"Msymbol/s, at a SINR of {-20 * np.log10(np.nanmedian(rows['evm'])):.1f} dB, "
        f"with this MCS in {np.mean(rows['mcs'] == name):.0%} of the frames, "
        f"packet loss {np.nanmean(rows['loss']):.1%}"
    )


if __name__ == "__main__":
    decoders()
    receiver()
