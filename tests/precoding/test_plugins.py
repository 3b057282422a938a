"""A user's own class: how it is found, driven and checked."""

import io
import sys

import numpy as np
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.sim.closed_loop import ClosedLoop
from support import ROOT, draw_symbols, draw_taps, error_rates, hear, precode_all

LINK = ftnslp.Link(users=2, antennas=3, padding="cyclic", subcarriers=64, alpha=1)
EXAMPLE = ROOT / "examples" / "my_precoder.py"


class Inverse:
    def __init__(self, link, taps):
        self.link, self.updates = link, -1
        self.update(taps)

    def update(self, taps):
        response = np.fft.fft(taps, self.link.subcarriers).transpose(2, 0, 1)
        self.weights = np.linalg.pinv(response) * self.link.amplitudes
        self.updates += 1
        self.stats = {"updates": self.updates, "note": "not a number"}

    def precode(self, symbols):
        return np.fft.ifft(np.einsum("fnk,bkf->bnf", self.weights, np.fft.fft(symbols)))


class Late(Inverse):
    guard = delay = 60
    held = np.empty((0, 3, 64))

    def precode(self, symbols):
        ready, self.held = np.split(np.concatenate([self.held, super().precode(symbols)]), [-1])
        return ready

    def flush(self):
        held, self.held = self.held, self.held[:0]
        return held


@pytest.mark.parametrize("kind", [Inverse, Late])
@pytest.mark.parametrize("changes", [{}, {"guard": 50, "delay": 45}])
def test_the_module_adds_the_guard_and_the_points_arrive(kind, changes):
    link = LINK.replace(target_sinr_db=[6, 12], **changes)
    taps, symbols = draw_taps(link), draw_symbols(link, 5)
    precoder = ftnslp.Precoder(link, taps, scheme=kind)
    y = hear(taps, precoder.serialise(precode_all(precoder, symbols)), precoder)
    np.testing.assert_allclose(y, symbols * link.amplitudes[:, None], atol=0.02)
    assert (precoder.guard == 60) == (kind is Late)
    assert isinstance(kind(link, taps), ftnslp.PrecoderProtocol)


@pytest.mark.parametrize("kind", [Inverse, Late, f"{EXAMPLE}:Regularised"])
def test_in_a_flowgraph_with_new_csi_and_a_last_partial_block(kind):
    paths, labels = ftnslp.random_channel(LINK), np.random.default_rng(0).integers(4, size=(2, 700))
    taps, graph = ftnslp.equivalent_taps(LINK, paths), gr.top_block()
    transmitter = ftnslp.blocks.Transmitter(LINK, kind, -taps)
    transmitter.set_csi(taps, block=4)
    channel, receiver = ftnslp.blocks.Channel(LINK, paths, 0), ftnslp.blocks.Receiver(LINK)
    sinks = [blocks.vector_sink_b() for _ in labels]
    for user, sink in enumerate(sinks):
        graph.connect(blocks.vector_source_b(labels[user].tolist()), (transmitter, user))
        graph.connect((channel, user), (receiver, user), sink)
    for antenna in range(3):
        graph.connect((transmitter, antenna), (channel, antenna))
    ftnslp.blocks.run(graph)
    right = np.array([sink.data() for sink in sinks]) == labels
    assert not right[:, :256].any() and right[:, 256:].all()
    stats = transmitter.own_stats()
    assert not stats if isinstance(kind, str) else list(stats) == ["updates"] and stats["updates"]


def test_it_sees_only_the_users_that_have_a_channel():
    taps, symbols = draw_taps(LINK) * [[[0]], [[1]]], draw_symbols(LINK, 2)
    precoder = ftnslp.Precoder(LINK, taps, scheme=f"{EXAMPLE}:Regularised")
    with pytest.warns(ftnslp.LinkWarning, match="user 0 has almost no channel gain"):
        y = hear(taps, precoder.serialise(precoder.precode(symbols)), precoder)
    assert error_rates(LINK, y, symbols)[1] == 0


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (lambda x: x[:, :2], r"shape \(2, 2, 64\), but the link needs .* \(2, 3, 64\)"),
        (lambda x: x[1:], r"shape \(1, 3, 64\)"),
        (lambda x: x[0], r"shape \(3, 64\)"),
        (lambda x: x * np.nan, "NaN"),
        (lambda x: x * 1e30, "a sample of"),
        (lambda x: None, "NoneType"),
        (lambda x: 1 // 0, r"test_plugins.py, line \d+\): ZeroDivisionError"),
        (lambda x: sys.exit(3), "SystemExit"),
    ],
)
def test_what_goes_wrong_is_put_down_to_the_class(returned, cause):
    class Faulty(Inverse):
        def precode(self, symbols):
            return returned(super().precode(symbols))

    with pytest.raises(ValueError, match=f"the precoder .*Faulty.*{cause}"):
        ftnslp.Precoder(LINK, draw_taps(LINK), scheme=Faulty).precode(draw_symbols(LINK, 2))


def test_a_file_a_module_and_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "beams.py").write_text(EXAMPLE.read_text())
    record = tmp_path / "lab-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[ftnslp.precoders]\nours = lab.beams:Regularised\n")
    monkeypatch.syspath_prepend(tmp_path)
    first, *others = (
        ftnslp.Precoder(LINK, draw_taps(LINK), scheme=name).precode(draw_symbols(LINK, 1))
        for name in (f"{EXAMPLE}:Regularised", "lab.beams:Regularised", "ours")
    )
    assert first.any() and all((each == first).all() for each in others)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (f"{EXAMPLE}", "names a file but no class"),
        (f"{EXAMPLE}:Regularized", 'did you mean "Regularised"'),
        (f"{EXAMPLE}:np", "must be a class"),
        ("absent.py:Mine", "there is no file"),
        ("absent.module:Mine", "No module named"),
        ("fractions:Fraction", "no method precode"),
        ("rfz", "unknown precoder"),
    ],
)
def test_a_name_that_leads_nowhere(name, cause):
    with pytest.raises(ValueError, match=cause):
        ftnslp.Precoder(LINK, draw_taps(LINK), scheme=name)


@pytest.mark.parametrize(
    "precoder",
    ["gnuradio.ftnslp:Precoder", f"{EXAMPLE}:Regularised", "ci-mmse", "rzf", "linear-zf"],
)
def test_16qam_crosses_the_air_on_the_modules_pilots(precoder, tmp_path):
    """The first pushes whatever it is given outward, and cannot know which are pilots."""
    link = LINK.replace(subcarriers=512, constellation="16qam", nyquist_period=1e-6, alpha=0.9)
    link = link.replace(antennas=2, frame_symbols="auto", papr_db="off")
    data = np.random.default_rng(0).bytes(9000)
    paths, files = ftnslp.random_channel(link), [io.BytesIO(data), io.BytesIO(data)]
    loop = ClosedLoop(
        link, paths, Impairments(snr_db=40), 0, files, 680, tmp_path, precoder=precoder
    )
    loop.run()
    assert all(each.close()["evm"] < 0.12 for each in loop.receivings)
    assert (tmp_path / "user1.bin").read_bytes() == data
