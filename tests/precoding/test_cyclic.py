"""Long blocks behind a cyclic prefix, checked by linear convolution. CI also sanitizes this."""

import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.fading import estimated
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.kernel import instruction_sets
from gnuradio.ftnslp.model.constellation import constellation
from gnuradio.ftnslp.precoding.cyclic.scheme import CyclicBlocks
from gnuradio.ftnslp.precoding.labels import absent, first_labels, pinned
from gnuradio.ftnslp.precoding.scheme import Setup
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import circulant
from scipy.optimize import nnls
from support import (
    draw_symbols,
    draw_taps,
    error_rates,
    hear,
    precode_all,
    pulse_matrix,
    raised_cosine,
    region_violation,
    spoil,
)

LINK = ftnslp.Link(padding="cyclic", subcarriers=256)
NAMES = ["bpsk", "qpsk", "8psk", "16qam", "64qam", "16apsk"]


def run(link, csi, blocks=3, taps=None):
    precoder, symbols = ftnslp.Precoder(link, csi), draw_symbols(link, blocks, seed=5)
    x = precoder.precode(symbols)
    return (
        precoder,
        x,
        hear(csi if taps is None else taps, precoder.serialise(x), precoder),
        symbols,
    )


def energies(link, x):
    return np.sum(x.conj() * (x @ pulse_matrix(link)), axis=(1, 2)).real


@pytest.mark.parametrize("channel", ["flat", "exponential"])
@pytest.mark.parametrize("constellation", NAMES)
def test_every_symbol_arrives_in_its_region(constellation, channel):
    link = LINK.replace(constellation=constellation, target_sinr_db=[6, 12, 18, 12])
    taps = draw_taps(link, channel)
    precoder, x, y, symbols = run(link, taps)
    stats = precoder.stats
    assert precoder.guard == precoder.delay == taps.shape[2] - 1 + 8
    assert x.shape == (3, 4, 256) and precoder.flush().shape == (0, 4, 256)
    assert region_violation(link, y, symbols) < 2e-3
    assert stats.optimal.all() and (stats.gap_db <= 0.1).all() and not stats.softened.any()
    np.testing.assert_allclose(stats.energy, energies(link, x), rtol=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"constellation": "bpsk"},
        {"constellation": "8psk", "alpha": 0.9, "beta": 0.9},
        {"constellation": "16apsk", "target_sinr_db": [6, 18]},
        {"constellation": [-3, -1, 1, 3], "guard": 40, "delay": 36},
        {"expected_csi_error_db": -20},
    ],
)
def test_the_kernel_agrees_with_cvxpy_and_its_bound_holds(changes):
    link = LINK.replace(users=2, antennas=3, subcarriers=19, **changes)
    taps, symbols = draw_taps(link), draw_symbols(link, 2)
    reference = ftnslp.Precoder(link, taps, "cvxpy")
    exact, quick = (ftnslp.Precoder(link.replace(tolerance_db=t), taps) for t in (1e-4, 0.5))
    slow = reference.precode(symbols)
    np.testing.assert_allclose(exact.precode(symbols), slow, atol=3e-2 * np.abs(slow).max())
    np.testing.assert_allclose(exact.stats.energy, reference.stats.energy, rtol=2e-3)
    if link.expected_csi_error_db is None:  # the cost is then the energy and the ridge
        cost, least = (
            energies(link, x) + 1e-3 * np.sum(np.abs(x) ** 2, axis=(1, 2))
            for x in (quick.precode(symbols), slow)
        )
        excess = 10 * np.log10(cost / least)
        assert (excess > -0.01).all() and (excess <= quick.stats.gap_db + 0.01).all()
        assert quick.stats.iterations.sum() < exact.stats.iterations.sum()


def test_pilots_free_symbols_and_restraint_against_non_negative_least_squares():
    link = LINK.replace(users=2, antennas=2, subcarriers=24, target_sinr_db=0, tolerance_db=1e-4)
    taps = draw_taps(link, paths=3)[..., :24]
    taps /= np.sqrt(np.mean(np.sum(np.abs(taps) ** 2, axis=2)))
    plain = np.random.default_rng(0).integers(4, size=48, dtype=np.int32)
    labels = np.where(np.arange(48) % 6 == 0, pinned(link, plain), plain)
    labels[20:23] = absent(link)
    x = CyclicBlocks(link, taps, Setup(restraint=0.3)).send(labels.reshape(1, 2, 24), 1)[0]

    channel = np.block([[circulant(np.pad(h, (0, 24 - len(h)))) for h in user] for user in taps])
    shaping = np.kron(np.eye(2), pulse_matrix(link) + 1e-3 * np.eye(24))
    gram = channel @ np.linalg.solve(shaping, channel.conj().T) + 1e-6 * np.eye(48)
    root = np.linalg.inv(np.linalg.cholesky(gram))
    corners, unit = link.points[plain] * (labels != absent(link)), np.eye(48)
    moves = [unit[i] * way for i in range(20, 23) for way in (1, -1, 1j, -1j)]
    for i in np.flatnonzero(labels < 4):
        moves += [unit[i] * np.sign(corners[i].real), unit[i] * 1j * np.sign(corners[i].imag)]
    moves = np.transpose(moves)
    system = np.vstack(
        [(root @ moves).real, (root @ moves).imag, 0.3**0.5 * np.eye(moves.shape[1])]
    )
    wanted = np.r_[-(root @ corners).real, -(root @ corners).imag, np.zeros(moves.shape[1])]
    y = channel @ x.ravel()
    np.testing.assert_allclose(
        y, corners + moves @ nnls(system, wanted)[0], atol=3e-2
    )  # √tolerance
    np.testing.assert_allclose(y[::6], corners[::6], atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_run_of_qpsk_among_256_qam_does_not_make_the_solver_run_away(seed):
    link, rng = LINK.replace(subcarriers=1024, expected_csi_error_db=-40), np.random.default_rng(0)
    scheme = CyclicBlocks(
        link, draw_taps(link, seed=seed), Setup(constellations=(constellation("256qam"),) * 4)
    )
    labels = first_labels(link, scheme.constellations)[0] + rng.integers(256, size=(2, 4, 1024))
    labels[0, :, :160] = rng.integers(4, size=(4, 160))
    _, stats = scheme.send(labels.astype(np.int32), 2)
    assert stats.optimal.all() and stats.energy[0] < 1.2 * stats.energy[1]


@pytest.mark.filterwarnings("ignore:work_budget")
def test_a_budget_caps_the_iterations_and_costs_only_energy():
    taps, spent = draw_taps(LINK), []
    for budget in (0, 2, 5, None):
        precoder, _, y, symbols = run(LINK.replace(work_budget=budget), taps)
        stats = precoder.stats
        assert budget is None or ((stats.iterations == budget).all() and not stats.optimal.any())
        assert region_violation(LINK, y, symbols) < 2e-2
        spent.append(stats.energy.sum())
    assert spent == sorted(spent, reverse=True)
    with pytest.warns(ftnslp.LinkWarning, match="work_budget = 0 stops the solver"):
        run(LINK.replace(work_budget=0), taps)


@pytest.mark.filterwarnings("ignore:this channel")
@pytest.mark.parametrize("limit_db", [30, 1])
def test_neither_threads_nor_cuts_change_a_bit(limit_db):
    link = LINK.replace(power_limit_db=limit_db)
    taps, symbols = draw_taps(link), draw_symbols(link, 9)
    whole, pieces = ftnslp.Precoder(link, taps), ftnslp.Precoder(link, taps, threads=3)
    np.testing.assert_array_equal(
        np.hstack([pieces.serialise(pieces.precode(s)) for s in np.split(symbols, [1, 1, 6])]),
        whole.serialise(whole.precode(symbols)),
    )


def test_new_csi_takes_over_with_the_guard_that_it_needs():
    short, long = draw_taps(LINK, paths=2), draw_taps(LINK, seed=1, paths=40, decay=20)
    precoder, symbols = ftnslp.Precoder(LINK, short), draw_symbols(LINK, 2)
    before = precoder.serialise(precoder.precode(symbols))
    precoder.update(long)
    after = precoder.serialise(precoder.precode(symbols))
    assert precoder.guard == long.shape[2] + 7 > short.shape[2] + 16
    period = 256 + precoder.guard
    y = hear(long, np.hstack([before[:, -period:], after]), precoder)[1:]
    assert region_violation(LINK, y, symbols) < 2e-3
    precoder.update(long[..., :-3])
    assert precoder.guard == period - 256


def test_a_guard_of_the_channels_order_is_enough_and_a_shorter_one_warns():
    taps = draw_taps(LINK)
    order = taps.shape[2] - 1
    assert ftnslp.Precoder(LINK, np.pad(taps, ((0, 0), (0, 0), (0, 30)))).guard == order + 8
    for fixed in ({"guard": order}, {"delay": order}, {"guard": order + 20, "delay": order + 2}):
        _, _, y, symbols = run(LINK.replace(**fixed), taps)
        assert region_violation(LINK, y, symbols) < 2e-3
    with pytest.warns(ftnslp.LinkWarning, match="does not cover"):
        precoder, _, y, symbols = run(LINK.replace(guard=12), taps)
    assert precoder.delay > 12 and error_rates(LINK, y, symbols).mean() < 0.01


def test_softened_edges_keep_the_peak_down():
    link = LINK.replace(constellation="16qam", subcarriers=1024)
    precoder = ftnslp.Precoder(link, draw_taps(link))
    x = precoder.precode(draw_symbols(link, 8))
    hard = np.concatenate([x[..., -precoder.guard :], x], axis=2).swapaxes(0, 1).reshape(4, -1)
    soft = precoder.serialise(x, last=True)
    pulse = raised_cosine(np.arange(-40, 41) * 0.8, 0.25)
    peaks = [max(np.abs(np.convolve(s, pulse)).max() for s in each) for each in (soft, hard)]
    assert soft.shape[1] == hard.shape[1] + 8 and peaks[0] < 0.8 * peaks[1]


def test_serialise_puts_zeros_before_zero_padded_blocks_and_checks_its_input():
    link = ftnslp.Link(subcarriers=8, guard=3, delay=13)
    precoder = ftnslp.Precoder(link, draw_taps(link))
    x = precode_all(precoder, draw_symbols(link, 2))
    stream = precoder.serialise(x, last=True).reshape(4, 2, 11)
    assert not stream[..., :3].any() and (stream[..., 3:] == x.swapaxes(0, 1)).all()
    with pytest.raises(ValueError, match="antennas"):
        precoder.serialise(x[0])


@pytest.mark.parametrize(
    ("how", "lost"), [("twins", [0, 1]), ("null", [2]), ("silent", [2]), ("zero", [0, 1, 2, 3])]
)
def test_the_users_that_can_be_served_are(how, lost):
    with pytest.warns(ftnslp.LinkWarning) as caught:
        precoder, x, y, symbols = run(LINK, spoil(draw_taps(LINK), how))
    assert len(caught) == 1 and np.isfinite(x).all()
    assert [user for user in range(4) if f"user {user} lost" in str(caught[0].message)] == lost
    assert not np.delete(error_rates(LINK, y, symbols), lost).any()
    assert np.flatnonzero(precoder.stats.margin.min(axis=0) < 0.5).tolist() == lost
    assert precoder.stats.energy.max() < 2 * run(LINK, draw_taps(LINK))[0].stats.energy.max()


@pytest.mark.filterwarnings("ignore::gnuradio.ftnslp.LinkWarning")
@pytest.mark.parametrize(
    ("changes", "how"),
    [
        ({"alpha": 0.5}, None),
        ({"alpha": 0.75}, None),
        ({"power_limit_db": -3}, None),
        ({"power_limit_db": -10}, None),
        ({"power_limit_db": 0, "work_budget": 3}, None),
        ({}, "dead antenna"),
        ({"constellation": "16qam"}, "dead antenna"),
    ],
)
def test_no_block_exceeds_the_limit_and_the_margin_is_the_true_one(changes, how):
    link = LINK.replace(**changes)
    taps = spoil(draw_taps(link), how) if how else draw_taps(link)
    precoder, x, y, symbols = run(link, taps)
    reference = 256 * np.sum(link.amplitudes**2) / np.mean(np.sum(np.abs(taps) ** 2, axis=2))
    assert 0 < energies(link, x).max() <= 10 ** (link.power_limit_db / 10) * reference
    spacing = np.unique(np.abs(link.points[:, None] - link.points))[1]
    lost = 1 - precoder.stats.margin.min()
    assert region_violation(link, y, symbols) <= lost * spacing / 2 + 1e-2


def test_scaled_csi_gives_the_same_waveform_scaled():
    taps = draw_taps(LINK)
    x = run(LINK, taps)[1]
    for scale in (1e-100, 1e6):
        np.testing.assert_allclose(run(LINK, taps * scale)[1] * scale, x, atol=1e-4 * abs(x).max())


def test_symbols_that_lie_in_the_pulses_null_are_bounded_and_reported():
    link = LINK.replace(users=1, antennas=1, constellation="bpsk")
    taps = ftnslp.equivalent_taps(link, ftnslp.Paths([[[1]]], [40e-9]))
    with pytest.warns(ftnslp.LinkWarning, match="not random enough"):
        x = ftnslp.Precoder(link, taps).precode(np.tile([1, -1], (4, 1, 128)))
    assert np.sqrt(np.mean(np.abs(x) ** 2)) < 64 * link.amplitudes[0]


def test_expecting_csi_error_cuts_errors_threefold():
    rng, errors = np.random.default_rng(0), np.zeros(2)
    for seed in range(3):
        taps = draw_taps(LINK, seed=seed)
        csi = estimated(taps, -20, rng)
        for index, link in enumerate((LINK, LINK.replace(expected_csi_error_db=-20))):
            _, _, y, symbols = run(link, csi, 6, taps)
            errors[index] += error_rates(link, y + complex_normal(rng, y.shape), symbols).mean()
    assert 0 < errors[1] < errors[0] / 3


def test_projecting_all_but_exact_taps_leaves_them():
    taps = draw_taps(LINK, precursors=30)
    np.testing.assert_allclose(ftnslp.project_taps(LINK, taps, -120), taps, atol=3e-3)


@pytest.mark.filterwarnings("ignore::gnuradio.ftnslp.LinkWarning")
@settings(max_examples=80)
@given(
    users=st.integers(1, 9),
    spare=st.integers(0, 2),
    size=st.integers(1, 70),
    length=st.integers(1, 40),
    alpha=st.floats(0.8, 1),
    constellation=st.sampled_from([*NAMES, [0, 1, 1j, -2 - 1j]]),
    budget=st.none() | st.integers(0, 5),
)
def test_any_link_keeps_the_margin_that_it_reports(
    users, spare, size, length, alpha, constellation, budget
):
    link = LINK.replace(users=users, antennas=users + spare, subcarriers=size, alpha=alpha)
    link = link.replace(constellation=constellation, work_budget=budget)
    taps = complex_normal(np.random.default_rng(size), (users, users + spare, length))
    precoder, _, y, symbols = run(link, taps)
    assume(precoder.guard == length + 7)
    spacing = np.unique(np.abs(link.points[:, None] - link.points))[1]
    lost = 1 - precoder.stats.margin.min()
    assert region_violation(link, y, symbols) <= lost * spacing / 2 + 1e-3
    assert budget is None or precoder.stats.iterations.max() <= budget


@pytest.mark.parametrize("instructions", instruction_sets()[:-1])
def test_the_plainer_builds_give_the_same_samples(tmp_path, instructions):
    link = LINK.replace(users=3, subcarriers=50, constellation="8psk", work_budget=4)
    taps, symbols = draw_taps(link), draw_symbols(link, 2)
    np.savez(tmp_path / "in.npz", taps=taps, symbols=symbols)
    program = f"""
import numpy as np
from gnuradio.ftnslp import Link, Precoder, kernel
assert kernel.cyclic.__name__.endswith("_{instructions}.cyclic")
case = np.load("in.npz")
np.save("out.npy", Precoder({link!r}, case["taps"]).precode(case["symbols"]))
"""
    if os.environ.get("FTNSLP_KERNEL"):
        pytest.skip("one build is forced")
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = os.environ | {"FTNSLP_KERNEL": instructions, "PYTHONPATH": paths}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, check=True)
    here = ftnslp.Precoder(link, taps).precode(symbols)
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), here, atol=1e-3 * abs(here).max())


def test_planning_beside_gnu_radios_own_ffts(tmp_path):
    program = """
import threading
import numpy as np
from gnuradio import fft, ftnslp
def theirs():
    for size in range(8, 40):
        fft.fft_vcc(size, True, [], False, 2)
thread = threading.Thread(target=theirs)
thread.start()
for size in range(100, 200):
    link = ftnslp.Link(users=1, antennas=1, alpha=1, padding="cyclic", subcarriers=size)
    symbols = np.resize(link.points, (1, 1, size))
    x = ftnslp.Precoder(link, [[[2]]]).precode(symbols)
    assert np.allclose(2 * x, link.amplitudes * symbols, atol=1e-3)
thread.join()
"""
    environment = os.environ | {"HOME": str(tmp_path)}  # where GNU Radio keeps its wisdom
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)


def test_bad_settings_and_labels_are_refused_by_name():
    for changes, named in [
        ({"padding": "cylic"}, 'did you mean "cyclic"'),
        ({"subcarriers": 16385}, "16384"),
        ({"guard": "half"}, "zero padding"),
        ({"tolerance_db": 0}, "tolerance_db"),
        ({"users": 64, "antennas": 64, "subcarriers": 2048}, "over the limit"),
    ]:
        with pytest.raises(ValueError, match=named):
            LINK.replace(**changes)
    taps = draw_taps(LINK)
    with pytest.raises(ValueError, match="short blocks"):
        ftnslp.Precoder(LINK.replace(subcarriers=1024), taps, "cvxpy")
    with pytest.raises(ValueError, match='padding = "zero"'):
        ftnslp.ZeroForcing(LINK, taps)
    for labels, cause in [(np.full((3, 4, 256), 9), "no region"), (np.zeros((3, 4, 9)), "shape")]:
        with pytest.raises(ValueError, match=cause):
            CyclicBlocks(LINK, taps, Setup(threads=2)).send(labels.astype(np.int32), 3)
