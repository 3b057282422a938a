"""The stream blocks under GNU Radio's scheduler."""

import gc
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.precoding.registry import PRECODERS
from gnuradio.ftnslp.precoding.scheme import Scheme
from gnuradio.ftnslp.precoding.timing import Timing
from gnuradio.ftnslp.sim.studies.simulation import Scenario, simulate
from support import draw_symbols, draw_taps, precode_all, streams

LINK = ftnslp.Link(users=2, antennas=2, subcarriers=16, guard=5, delay=15)
PATHS = ftnslp.random_channel(LINK, seed=1)
TAPS = ftnslp.equivalent_taps(LINK, PATHS)


def tag(offset, key):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.PMT_T, pmt.PMT_F))


class Bench:
    """Two vector sources, a chain of blocks, and two vector sinks."""

    def __init__(self, items, *chain, piece=None, tags=(), out="c"):
        self.graph, self.chain = gr.top_block(), chain
        source = blocks.vector_source_b if items.dtype == np.uint8 else blocks.vector_source_c
        self.sinks = [getattr(blocks, f"vector_sink_{out}")() for _ in range(2)]
        for port, sink in enumerate(self.sinks):
            self.graph.connect(source(items[port].tolist(), False, 1, tags), (chain[0], port))
            self.graph.connect((chain[-1], port), sink)
        connect_all(self.graph, 2, *chain)
        if piece:
            self.graph.start = lambda: gr.top_block.start(self.graph, piece)

    def run(self, **options):
        ftnslp.blocks.run(self.graph, **options)
        return np.array([sink.data() for sink in self.sinks])

    def tags(self, key):
        return [t.offset for t in self.sinks[1].tags() if pmt.symbol_to_string(t.key) == key]


def labels(count):
    return np.random.default_rng(0).integers(4, size=(2, count), dtype=np.uint8)


def post(block, message):
    block.worker.to_basic_block()._post(pmt.intern("csi"), message)


@pytest.mark.parametrize("piece", [None, 7])
@pytest.mark.parametrize(
    ("precoder", "settings"),
    [
        ("slp", {}),
        ("slp", {"guard": "auto", "delay": "auto", "lookahead": 20, "sample_rate": 20e6}),
        ("slp", {"padding": "cyclic", "guard": "auto", "delay": "auto", "subcarriers": 250}),
        ("zf", {}),
    ],
)
def test_finite_input_comes_out_whole_with_its_tags(precoder, settings, piece):
    link, sent = LINK.replace(**settings), labels(1003)
    transmitter = ftnslp.blocks.Transmitter(link, precoder)
    channel = ftnslp.blocks.Channel(link, PATHS, noise_variance=0)
    marks = [0, 15, 16, 500, 1002]
    bench = Bench(
        sent,
        *(transmitter, channel, ftnslp.blocks.Receiver(link, precoder)),
        piece=piece,
        tags=[tag(offset, "mark") for offset in marks],
        out="b",
    )
    bench.graph.msg_connect(channel, "csi", transmitter, "csi")
    np.testing.assert_array_equal(bench.run(), sent)
    assert bench.tags("mark") == marks


def test_empty_input_ends():
    chain = ftnslp.blocks.Transmitter(LINK, taps=TAPS), ftnslp.blocks.Receiver(LINK)
    assert Bench(labels(0), *chain, out="b").run().size == 0


@pytest.mark.parametrize("piece", [None, 5])
@pytest.mark.parametrize("lookahead", [0, 16])
def test_csi_takes_effect_at_the_block_that_it_names(lookahead, piece):
    link = LINK.replace(lookahead=lookahead)
    symbols, later = draw_symbols(link, 20), draw_taps(link, seed=2)
    core, held = ftnslp.Precoder(link, TAPS), lookahead // 16
    first = core.precode(symbols[: 7 + held])
    core.update(later)
    wanted = streams(np.concatenate([first, precode_all(core, symbols[7 + held :])]))
    block = ftnslp.blocks.SlpPrecoder(link, TAPS)
    post(block, ftnslp.blocks.csi_message(later, block=7))
    np.testing.assert_allclose(Bench(streams(symbols), block, piece=piece).run(), wanted, atol=1e-3)


def test_cyclic_blocks_follow_new_csi_as_the_precoder_does_and_report_their_bound():
    link = LINK.replace(padding="cyclic", subcarriers=128, guard="auto", delay="auto")
    symbols, later = draw_symbols(link, 9), draw_taps(link, seed=2, paths=30, decay=9)
    core = ftnslp.Precoder(link, TAPS)
    first = core.serialise(core.precode(symbols[:4]))
    core.update(later)
    wanted = np.hstack([first, core.serialise(core.precode(symbols[4:]), last=True)])
    block, stats = ftnslp.blocks.SlpPrecoder(link, TAPS, threads=2), blocks.message_debug()
    post(block, ftnslp.blocks.csi_message(later, block=4))
    bench = Bench(streams(symbols), block, ftnslp.blocks.ZeroPadding(link), piece=50)
    bench.graph.msg_connect(block, "stats", stats, "store")
    np.testing.assert_allclose(bench.run(), wanted, atol=1e-3)
    assert 0 < pmt.to_python(stats.get_message(0))["gap_db"].max() <= 0.1


def test_a_new_precoder_is_one_class_and_one_entry(monkeypatch):
    class Cables(Scheme):
        timing = Timing(0, 0)

        def precode(self, symbols):
            return symbols * self.link.amplitudes[:, None]

    monkeypatch.setitem(PRECODERS, "cables", {"zero": Cables})
    link, sent = LINK.replace(alpha=1), labels(1003)
    chain = ftnslp.blocks.Transmitter(link, "cables", TAPS), ftnslp.blocks.Receiver(link, "cables")
    np.testing.assert_array_equal(Bench(sent, *chain, out="b").run(), sent)
    direct = ftnslp.Paths(np.eye(2)[..., None], [0])
    assert simulate(link, Scenario(precoder="cables", noise=False), direct, 9, [0])["errors"] == 0


def test_receivers_follow_a_change_of_guard_delay_and_target():
    link, sent = LINK.replace(guard="auto", delay="auto", alpha=1), labels(640)
    taps = np.zeros((2, 2, 9), complex)
    taps[..., 0] = np.eye(2)
    precoder = ftnslp.blocks.SlpPrecoder(link, taps)
    precoder.set_csi(np.roll(taps, 8, axis=2), block=20)
    chain = ftnslp.blocks.Mapper(link), precoder, ftnslp.blocks.ZeroPadding(link)
    other = link.replace(target_sinr_db=0)  # the tag, not this, must set the scale
    y = Bench(sent, *chain, ftnslp.blocks.ZeroJamming(other)).run()
    # No channel is in the chain, so the second half arrives the new δ = 8 samples early.
    np.testing.assert_allclose(y[:, :320], link.points[sent[:, :320]], atol=1e-5)
    np.testing.assert_allclose(y[:, 320:-8], link.points[sent[:, 328:]], atol=1e-5)


def test_the_precoder_waits_for_csi_and_survives_bad_messages(capfd):
    symbols, block = draw_symbols(LINK, 50), ftnslp.blocks.SlpPrecoder(LINK)
    bench, stats = Bench(streams(symbols), block), blocks.message_debug()
    bench.graph.msg_connect(block, "stats", stats, "store")
    nan = pmt.init_c32vector(4, [float("nan")] * 4)
    bad = [
        pmt.intern("hello"),
        pmt.cons(pmt.from_long(1), pmt.init_c32vector(4, [1] * 4)),
        pmt.cons(pmt.make_dict(), nan),
        pmt.cons(pmt.make_dict(), pmt.init_c32vector(0, [])),
        ftnslp.blocks.csi_message(np.ones((1, 4, 3))),
        ftnslp.blocks.csi_message(TAPS, block=-1),
    ]
    refusals, ready = threading.Semaphore(0), block.ready
    block.ready = lambda: ready() or refusals.release()
    bench.graph.start()
    assert all(refusals.acquire(timeout=60) for _ in range(3))  # it has had input, and left it
    assert not bench.sinks[0].data()
    for message in [*bad, ftnslp.blocks.csi_message(TAPS), *bad]:
        post(block, message)
    bench.graph.wait()
    core = ftnslp.Precoder(LINK, TAPS)
    np.testing.assert_allclose(bench.sinks[1].data(), streams(core.precode(symbols))[1], atol=1e-4)
    assert "".join(capfd.readouterr()).count("ignored a message on csi") >= len(bad)
    reports = [pmt.to_python(stats.get_message(i)) for i in range(stats.num_messages())]
    np.testing.assert_allclose(np.concatenate([r["energy"] for r in reports]), core.stats.energy)
    assert reports[0]["margin"].tolist() == [1, 1] and reports[0]["iterations"].min() >= 1


def test_subcarriers_through_the_modulator_are_the_samples():
    link = LINK.replace(subcarriers=32, alpha=1, beta=0.8)
    taps, symbols = draw_taps(link), draw_symbols(link, 6)
    precoder = ftnslp.blocks.SlpPrecoder(link, taps, output="subcarriers")
    x = Bench(streams(symbols), precoder, ftnslp.blocks.Modulator(link), piece=9).run()
    np.testing.assert_allclose(x, streams(ftnslp.Precoder(link, taps).precode(symbols)), atol=1e-4)
    with pytest.raises(ValueError, match='output="samples"'):
        ftnslp.blocks.SlpPrecoder(link.replace(subcarriers=64), output="subcarriers")


def test_the_csi_source_plays_a_files_snapshots(tmp_path):
    np.savez(tmp_path / "csi.npz", taps=[TAPS, 2 * TAPS])
    source = ftnslp.blocks.CsiSource(LINK, tmp_path / "csi.npz", blocks_per_snapshot=9)
    graph, store = gr.top_block(), blocks.message_debug()
    graph.msg_connect(source, "csi", store, "store")
    ftnslp.blocks.run(graph)
    metadata, values = pmt.car(store.get_message(1)), pmt.cdr(store.get_message(1))
    assert pmt.to_python(metadata)["block"] == 9
    np.testing.assert_array_equal(pmt.c64vector_elements(values), 2 * TAPS.ravel())


def test_a_receiver_that_cannot_know_the_timing_says_so():
    receiver = ftnslp.blocks.ZeroJamming(LINK.replace(delay="auto"))
    with pytest.raises(ftnslp.blocks.BlockError, match="whole numbers for guard and delay"):
        Bench(np.ones((2, 100), complex), receiver).run()


def test_an_error_stops_an_endless_program_with_its_message():
    program = """
from gnuradio import blocks, ftnslp, gr
graph = gr.top_block()
mapper = ftnslp.blocks.Mapper(ftnslp.Link(users=1))
graph.connect(blocks.vector_source_b([0, 1, 200], True), mapper, blocks.null_sink(8))
graph.connect(blocks.null_source(1), blocks.null_sink(1))
graph.run()
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 1
    assert "ftnslp_mapper: got label 200" in done.stderr and "Traceback" not in done.stderr


def test_blocks_that_nothing_refers_to_survive_and_a_flowgraph_runs_twice():
    link, graph, sink = ftnslp.Link(users=1), gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_b([0, 1, 2, 3], False, 1, [tag(2, "mark")])
    graph.connect(source, ftnslp.blocks.Mapper(link), ftnslp.blocks.Demapper(link), sink)
    for _ in range(2):
        gc.collect()
        source.rewind()
        sink.reset()
        ftnslp.blocks.run(graph)
        assert sink.data() == [0, 1, 2, 3] and [mark.offset for mark in sink.tags()] == [2]


def test_finished_flowgraphs_give_their_buffers_back():
    def mapped_buffers():
        for _ in range(2):  # the first pass runs the finalisers that let go
            gc.collect()
        return sum(" rw-s " in line for line in Path("/proc/self/maps").read_text().splitlines())

    def run_once():
        transmitter, channel = ftnslp.blocks.Transmitter(LINK), ftnslp.blocks.Channel(LINK, PATHS)
        bench = Bench(labels(64), transmitter, channel)
        bench.graph.msg_connect(channel, "csi", transmitter, "csi")
        bench.run()
        return mapped_buffers()

    before = mapped_buffers()
    assert run_once() > before >= mapped_buffers()
