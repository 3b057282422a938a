"""The native solver against the golden files, and its guards. CI also runs this sanitized."""

import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.bench.peers import programmes
from gnuradio.ftnslp.kernel import zero_padded as native
from gnuradio.ftnslp.model.link import alphabet
from gnuradio.ftnslp.precoding.timing import Timing
from gnuradio.ftnslp.precoding.zero_padded.design import Design
from gnuradio.ftnslp.precoding.zero_padded.stream import BlockStream
from scipy.optimize import nnls
from support import GOLDEN, draw_symbols, draw_taps, golden, precode_all, receive, region_violation


@pytest.mark.filterwarnings("ignore:alpha")
@pytest.mark.parametrize("name", GOLDEN)
def test_golden_files(name):
    link, case = golden(name)
    precoder = ftnslp.Precoder(link, case["taps"])
    np.testing.assert_allclose(precoder.precode(case["symbols"]), case["x"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(precoder.stats.energy, case["energy"], rtol=1e-9)
    assert precoder.stats.optimal.all() and not precoder.stats.softened.any()
    assert precoder.flush().shape == (0, link.antennas, link.subcarriers)


def test_the_portable_build_gives_the_same_samples(tmp_path):
    link = ftnslp.Link(users=2, antennas=3, subcarriers=11, guard=0, delay=11, lookahead=9)
    taps, symbols = draw_taps(link), draw_symbols(link, 5)
    np.savez(tmp_path / "in.npz", taps=taps, symbols=symbols)
    program = f"""
import numpy as np
from gnuradio.ftnslp import Link, Precoder, kernel
assert kernel.zero_padded.__name__.endswith("_portable.zero_padded")
case = np.load("in.npz")
np.save("out.npy", Precoder({link!r}, case["taps"]).precode(case["symbols"]))
"""
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = os.environ | {"FTNSLP_KERNEL": "portable", "PYTHONPATH": paths}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, check=True)
    here = ftnslp.Precoder(link, taps).precode(symbols)
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), here, atol=1e-6)


def test_channel_matrix_entry_by_entry():
    rng = np.random.default_rng(0)
    taps = rng.normal(size=(2, 3, 7)) + 1j * rng.normal(size=(2, 3, 7))
    received, sent = [3, 4, 5, 9, 10, 30], [-5, -1, 0, 2, 3, 11]
    matrix = native.channel_matrix(taps, received, sent).reshape(6, 2, 6, 3)
    for i, k, j, n in np.ndindex(matrix.shape):
        lag = received[i] - sent[j]
        assert matrix[i, k, j, n] == (taps[k, n, lag] if 0 <= lag < 7 else 0)


@pytest.mark.parametrize(
    ("constellation", "budget"), [("qpsk", 0), ("qpsk", 1), ("8psk", 0), ("8psk", 1), ("16qam", 4)]
)
def test_a_solve_stopped_early_still_meets_every_constraint(constellation, budget):
    link = ftnslp.Link(subcarriers=16, guard=10, delay=20, constellation=constellation)
    taps, symbols = draw_taps(link, precursors=9), draw_symbols(link, 8)
    exact, precoder = (ftnslp.Precoder(link.replace(work_budget=b), taps) for b in (None, budget))
    exact.precode(symbols)
    x = precoder.precode(symbols)
    stats = precoder.stats
    assert (stats.iterations <= budget).all() and (budget > 2 or not stats.optimal.all())
    assert exact.stats.energy[0] * (1 - 1e-9) <= precoder.stats.energy[0]
    assert precoder.stats.energy.sum() < 2 * exact.stats.energy.sum()
    assert region_violation(link, receive(taps, x, 10, 20), symbols) < 1e-8


@pytest.mark.filterwarnings("ignore:this channel")
@pytest.mark.parametrize("lookahead", [0, 5])
def test_singular_channels_stay_finite(lookahead):
    link = ftnslp.Link(users=2, antennas=2, subcarriers=8, guard=1, delay=40, lookahead=lookahead)
    for taps in (np.zeros((2, 2, 1)), np.ones((2, 2, 45)), draw_taps(link) * 1e-200):
        assert np.isfinite(precode_all(ftnslp.Precoder(link, taps), draw_symbols(link, 4))).all()


def test_the_bindings_refuse_what_would_read_out_of_bounds():
    link = ftnslp.Link(users=1, antennas=1, subcarriers=4, alpha=1, guard=0, delay=0)
    design = Design(link, np.ones((1, 1, 1)), Timing(0, 0))
    window, samples = design.window(None)[1], np.zeros((4, 1), complex)
    for labels, out, cause in [
        (np.zeros((3, 1)), samples, "labels"),
        (np.full((4, 1), 99), samples, "names no region"),
        (np.zeros((4, 1)), samples[:3], "stream"),
    ]:
        with pytest.raises(ValueError, match=cause):
            window.run(design.goal, 1, labels, out, native.Carry())


@pytest.mark.parametrize("constellation", ["qpsk", "16qam"])
def test_restraint_against_non_negative_least_squares(constellation):
    link = ftnslp.Link(users=2, antennas=2, subcarriers=9, guard=3, delay=13)
    link = link.replace(constellation=constellation, target_sinr_db=0)
    taps, symbols = draw_taps(link, precursors=9), draw_symbols(link, 1)
    taps /= np.sqrt(np.mean(np.sum(np.abs(taps) ** 2, axis=2)))
    stream = BlockStream(Design(link, taps, Timing(3, 13), restraint=0.3))
    x = stream.send(alphabet(link).labels(symbols[0]).T, 1)[0]
    posed = programmes(link, taps, symbols, x)
    root, free = np.linalg.cholesky(posed.cost).T, posed.signs[0] != 0
    system = np.vstack([(root * posed.signs[0])[:, free], np.sqrt(0.3) * np.eye(free.sum())])
    wanted = nnls(system, np.pad(-root @ posed.targets[0], (0, free.sum())))[0]
    moves = (receive(taps, x, 3, 13) - symbols).ravel()
    assert wanted.any()
    np.testing.assert_allclose(np.abs(np.r_[moves.real, moves.imag])[free], wanted, atol=1e-8)
