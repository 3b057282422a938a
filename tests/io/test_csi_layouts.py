"""Channels as other programs store them are read right, or with a message that names the doubt."""

import tracemalloc
import warnings

import h5py
import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.io import text
from gnuradio.ftnslp.io.csi import arrays
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from support import command, command_json

pytestmark = pytest.mark.filterwarnings("error::gnuradio.ftnslp.LinkWarning")

GAINS = complex_normal(np.random.default_rng(1), (2, 3, 5))
DELAYS = np.array([0, 35, 90, 170, 300]) * 1e-9
SPACING = 312.5e3
GRID = (np.arange(64) - 32) * SPACING
WIFI = np.r_[-28:0, 1:29] * SPACING
BAND = np.linspace(-6e6, 6e6, 25)


def response(frequencies, gains=GAINS, delays=DELAYS):
    return gains @ np.exp(-2j * np.pi * np.outer(delays, frequencies))


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def cell(items):
    result = np.empty((len(items), 1), object)
    for index, item in enumerate(items):
        result[index, 0] = item
    return result


@pytest.fixture
def load(tmp_path):
    def write_and_read(suffix, content, **hints):
        path = tmp_path / f"a.{suffix}"
        if isinstance(content, str):
            path.write_text(content)
        elif suffix == "npz":
            np.savez(path, **content)
        else:
            {"npy": np.save, "mat": savemat, "h5": save_hdf5}[suffix](path, content)
        return ftnslp.load_csi(path, **hints)

    return write_and_read


def error_db(csi, wanted, snapshot=0):
    paths = csi.paths(ftnslp.Link(users=csi.users, antennas=csi.antennas), snapshot)
    found = response(BAND, paths.gains, paths.delays)
    assert found.shape == wanted.shape
    return 20 * np.log10(np.linalg.norm(found - wanted) / np.linalg.norm(wanted) + 1e-15)


H = response(GRID)
PACKETS = np.stack([response(WIFI).transpose(2, 0, 1)] * 4)
CSIREAD = {"axes": "packet,subcarrier,rx,tx", "spacing": SPACING}
SIONNA = GAINS.reshape(1, 2, 1, 1, 3, 5, 1)
SHUFFLED = np.array([[0, 1, 2, 3, 4], [4, 2, 0, 1, 3]])
BY_USER = np.stack([GAINS[user][:, order] for user, order in enumerate(SHUFFLED)])
QUADRIGA = {"coeff": np.stack([GAINS] * 7, 3), "delay": np.stack([DELAYS] * 7, 1)}
RIGHT = {
    "plain HDF5": ("h5", {"run/H": H, "run/freq_hz": GRID}, {}),
    "f_hz": ("npz", {"H": H, "f_hz": GRID}, {}),
    "GHz": ("npz", {"H": H, "freq_ghz": 5.18 + GRID / 1e9}, {}),
    "stored carrier": ("npz", {"H": H[..., 4:], "f": 1e9 + GRID[4:], "fc": 1e9}, {}),
    "given carrier": ("npz", {"H": H[..., 4:], "f": 1e9 + GRID[4:]}, {"carrier": 1e9}),
    "from 0": ("npz", {"H": H, "f": GRID - GRID[0]}, {}),
    "microseconds": ("npz", {"gains": GAINS, "delay_µs": DELAYS * 1e6}, {}),
    "given unit": ("npz", {"gains": GAINS, "tau": DELAYS * 1e9}, {"unit": "ns"}),
    "adopted vector": ("npz", {"H": H, "x": GRID}, {"kind": "response"}),
    "5G Toolbox": ("mat", {"pathGains": [GAINS.T] * 4, "info": {"PathDelays": DELAYS}}, {}),
    "QuaDRiGa": ("mat", {"c": QUADRIGA}, {}),
    "Sionna": ("npz", {"a": SIONNA, "tau": np.tile(DELAYS, (1, 2, 1, 1))}, {}),
    "Sionna RT": ("npz", {"a": SIONNA[0], "tau": np.tile(DELAYS, (2, 1, 1))}, {}),
    "Sionna OFDM": ("npz", {"h_freq": H.reshape(1, 2, 1, 1, 3, 1, 64), "frequencies": GRID}, {}),
    "delays by user": ("npz", {"a": BY_USER, "tau": DELAYS[SHUFFLED]}, {}),
    "padding": ("npz", {"a": np.pad(GAINS, [(0, 0), (0, 0), (0, 1)]), "tau": [*DELAYS, -1]}, {}),
    "axes of length 1": ("npz", {"H": H[None, :, None, :, None], "f": GRID, "delay": 3}, {}),
    "nulls": ("npz", {"H": H * np.isin(GRID, WIFI), "f": GRID}, {}),
    "DC first": ("npy", np.fft.ifftshift(H, 2), {"spacing": SPACING, "subcarriers": "dc-first"}),
    "DeepMIMO": ("npy", H[:, None], {"spacing": SPACING, "axes": "user,user,antenna,subcarrier"}),
    "csiread": ("npy", PACKETS, CSIREAD | {"subcarriers": "no-dc"}),
    "cell": ("mat", {"csi": cell(PACKETS)}, CSIREAD | {"subcarriers": "-28:-1,1:28"}),
    "cell of structs": (
        "mat",
        {"trace": cell([{"csi": each, "rssi": 40} for each in PACKETS])},
        CSIREAD | {"subcarriers": "no-dc"},
    ),
    "indices": ("npz", {"H": response(WIFI), "subcarriers": WIFI / SPACING}, {"spacing": SPACING}),
    "parts": ("mat", {"Hre": H.real, "Him": H.imag, "f": GRID}, {}),
    "polar": ("npz", {"magDb": 20 * np.log10(abs(H)), "phase_rad": np.angle(H), "f": GRID}, {}),
    "axis of parts": ("npz", {"H": [H.real, H.imag], "f": GRID}, {"axes": "part,user,antenna,tap"}),
    "polar CSV": (
        "csv",
        "user,antenna,Frequency (MHz),Gain (dB),Phase (°)\n"
        + "".join(
            f"{k},{n},{GRID[i] / 1e6},{20 * np.log10(abs(h))},{np.angle(h, deg=True)}\n"
            for (k, n, i), h in np.ndenumerate(H)
        ),
        {},
    ),
}


@pytest.mark.parametrize("case", RIGHT)
def test_read_right_and_without_a_warning(load, case):
    suffix, content, hints = RIGHT[case]
    assert error_db(load(suffix, content, **hints), response(BAND)) < -40


def test_square_channels_are_not_transposed(load):
    gains = GAINS[:, :2]
    for csi in (
        load("h5", {"H": H[:, :2], "f": GRID}),
        load("mat", {"pathGains": [gains.T] * 3, "delays": DELAYS}),
    ):
        assert error_db(csi, response(BAND, gains)) < -40


def test_delays_may_change_from_snapshot_to_snapshot(load):
    delays = np.stack([DELAYS, 2 * DELAYS, 3 * DELAYS, 4 * DELAYS])
    csi = load("npz", {"gains": [GAINS] * 4, "delays": delays})
    assert error_db(csi, response(BAND, delays=3 * DELAYS), snapshot=2) < -100


def test_a_stray_scalar_changes_nothing(load):
    csi = load("mat", {"H": GAINS, "delay": 3, "f": 2.4e9, "tau": 1e-7})
    assert csi.kind == "taps" and np.array_equal(csi.values, GAINS[None])


@pytest.mark.parametrize(
    ("suffix", "content", "hints", "option"),
    [
        ("npy", H, {}, "--csi-spacing"),
        ("npz", {"H": GAINS, "t": DELAYS}, {}, "t is as long as one of its axes.*--csi-kind"),
        ("npy", np.fft.ifftshift(H, 2), {"spacing": SPACING}, "--csi-subcarriers"),
        ("npy", PACKETS, CSIREAD, "--csi-subcarriers"),
        ("npy", H[:, None], {"spacing": SPACING}, "first axis is users"),
        ("npy", np.tile(H[0, 0], (13, 1)), {}, "13 users on 64 antennas.*--csi-axes"),
        ("npy", abs(GAINS), {}, "real numbers"),
        ("npz", {"gains": GAINS, "delays": DELAYS * 1e6}, {}, "--csi-unit"),
    ],
)
def test_a_doubt_is_named_with_its_option(load, suffix, content, hints, option):
    with pytest.warns(ftnslp.LinkWarning, match=option):
        load(suffix, content, **hints)


@pytest.mark.parametrize(
    ("suffix", "content", "cause"),
    [
        ("npz", {"response": H}, "--csi-spacing"),
        ("npz", {"gains": GAINS, "delays": np.arange(5)}, "4 seconds.*--csi-unit"),
        ("npz", {"H": abs(H), "f": GRID}, "no phase"),
        ("npz", {"amplitude": abs(GAINS)}, "no phase"),
        ("npy", 20 * np.log10(abs(H)) + 30, "no phase"),
        ("npz", {"H": [H.real, H.imag], "f": GRID}, "part in --csi-axes"),
        ("csv", "user,antenna,tap,Gain (dB)\n0,0,0,-3\n", "no phase"),
        ("csv", 'user,antenna,tap,real,imag\n0,0,0,"1,173",-850\n', "--csi-decimal"),
        ("s2p", "# HZ S RI R 50\n1e9 0 0 x\n", "damaged"),
        ("csv", "user,antenna,tap,real,imag\n0,0,0,(3.5),1\n", "may be negative"),
        ("csv", "1+2j,3+4jj\n5+6j,7+8j\n", "line 1.*not a number"),
    ],
)
def test_what_cannot_be_right_is_refused(load, suffix, content, cause):
    with warnings.catch_warnings(), pytest.raises(ValueError, match=cause):
        warnings.simplefilter("ignore")
        load(suffix, content)


@pytest.mark.parametrize(
    ("row", "hints", "value"),
    [
        ('"1,173",-850', {"decimal": "point"}, 1173 - 850j),
        ('"1,173",-850', {"decimal": "comma"}, 1.173 - 850j),
        ('"1,173","-2,040.5"', {}, 1173 - 2040.5j),
        ('"1,173","0,5"', {}, 1.173 + 0.5j),
        ('"1.173,5",2.040', {}, 1173.5 + 2040j),
    ],
)
def test_thousands_and_decimals(load, row, hints, value):
    assert load("csv", f"user,antenna,tap,real,imag\n0,0,0,{row}\n", **hints).values.item() == value


@pytest.mark.parametrize("delimiter", ", ")
@pytest.mark.parametrize("antennas", [2, 4, 5])
def test_savetxts_complex_matrix(tmp_path, delimiter, antennas):
    np.savetxt(tmp_path / "a.csv", GAINS[:, 0, :antennas], delimiter=delimiter)
    found = ftnslp.load_csi(tmp_path / "a.csv").values
    np.testing.assert_array_equal(found, GAINS[None, :, 0, :antennas, None])


@pytest.mark.parametrize("marks", [",.", ";,", "\t.", " ."])
def test_a_csv_of_many_pieces(load, monkeypatch, marks):
    monkeypatch.setattr(text, "_PIECE", 500)
    rows = [f"{k}|{n}|{i}|{h.real}|{h.imag}\n" for (k, n, i), h in np.ndenumerate(H)]

    def read(**hints):
        table = "".join(["user|antenna|tap|real|imag\n", *rows])
        return load("csv", table.translate(str.maketrans("|.", marks)), kind="taps", **hints)

    done = []
    np.testing.assert_array_equal(read(progress=done.append).values[0], H)
    assert len(set(done)) > 1
    rows[300] = rows[300].replace("\n", "|7\n")
    with pytest.raises(ValueError, match="line 302 has 6 values"):
        read()


def touchstone(ports, sending, receiving):
    scattering = np.zeros((64, ports, ports), complex)
    block = H[: len(receiving), : len(sending)].transpose(2, 0, 1)
    scattering[np.ix_(range(64), receiving, sending)] = block
    lines = ["# MHZ S RI R 50"]
    for frequency, matrix in zip(2450 + GRID / 1e6, scattering, strict=True):
        rows = [matrix.T.ravel()] if ports == 2 else matrix  # two ports go by columns
        lines.append(f"{frequency} " + "\n".join(" ".join(map(str, r.view(float))) for r in rows))
    return "\n".join(lines) + "\n"


def test_touchstone(load):
    pytest.importorskip("skrf")
    four = touchstone(4, [3, 0], [1, 2])
    csi = load("S4P", four, ports="4,1:2,3")
    assert csi.carrier == 2450e6 and error_db(csi, response(BAND)[:, :2]) < -40
    assert error_db(load("s2p", touchstone(2, [0], [1])), response(BAND)[:1, :1]) < -40
    for ports, cause in {None: "--csi-ports", "1,2:2,3": "twice", "1:5": "limit of 4"}.items():
        with pytest.raises(ValueError, match=cause):
            load("s4p", four, ports=ports)


@settings(max_examples=30)
@given(st.permutations(range(4)), st.sampled_from(["npz", "mat", "h5"]), st.booleans())
def test_named_axes_in_any_order(tmp_path_factory, order, suffix, packed):
    values, path = np.stack([GAINS] * 4) * np.arange(4)[:, None, None, None], f"a.{suffix}"
    path, stored = tmp_path_factory.mktemp("axes") / path, {"H": values.transpose(order)}
    if suffix == "mat":
        savemat(path, {"outer": {"note": "text", "inner": stored}}, do_compression=packed)
    else:
        np.savez(path, **stored) if suffix == "npz" else save_hdf5(path, stored)
    axes = ",".join(np.array(["snapshot", "user", "antenna", "tap"])[list(order)])
    np.testing.assert_array_equal(ftnslp.load_csi(path, axes=axes).values, values)


def test_a_poor_fit_is_reported(load):
    noise = complex_normal(np.random.default_rng(2), H.shape)
    csi = load("npz", {"H": H + 2 * noise, "f": GRID})
    with pytest.warns(ftnslp.LinkWarning, match="poorly"):
        csi.paths(ftnslp.Link(users=2, antennas=3))


def test_the_command_says_what_it_assumed(tmp_path):
    np.savez(tmp_path / "a.npz", csi=PACKETS, freq_hz=2437e6 + WIFI)
    result = command_json("csi", "a.npz", cwd=tmp_path)
    assert result["axes"] == ["snapshot", "subcarrier", "user", "antenna"]
    assert result["carrier"] == 2437e6 and result["misfit_db"] < -40
    assert "2437 MHz" in command("loopback", "--csi", "a.npz", "--blocks", 5, cwd=tmp_path).stderr


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_an_oversize_field_is_refused_before_it_is_loaded(tmp_path, monkeypatch):
    savemat(tmp_path / "a.mat", {"s": {"H": np.zeros((500, 2, 2, 2000))}}, do_compression=True)
    monkeypatch.setattr(arrays, "MAX_VALUES", 1000)

    def refuse():
        with pytest.raises(ValueError, match="limit of 1000"):
            ftnslp.load_csi(tmp_path / "a.mat")

    assert peak_megabytes(refuse) < 10  # of the array's 32


def test_the_most_frequencies(load):
    frequencies = np.linspace(-10e6, 10e6, 16384)
    csi = load("npz", {"H": response(frequencies), "f": frequencies})
    errors = []
    assert peak_megabytes(lambda: errors.append(error_db(csi, response(BAND)))) < 250
    assert errors[0] < -40


def test_the_most_taps_come_back_through_their_paths(load):
    link = ftnslp.Link(users=2, antennas=3)
    paths = ftnslp.Paths(GAINS, np.array([0, 300.3, 900.7, 1500.5, 2015]) * link.symbol_period)
    taps = ftnslp.equivalent_taps(link, paths, precursors=16)
    taps = np.pad(taps, [(0, 0), (0, 0), (0, 2048 - taps.shape[2])])
    back = ftnslp.equivalent_taps(link, load("npz", {"taps": taps}).paths(link), precursors=0)
    assert np.linalg.norm(back - taps[..., : back.shape[2]]) < 0.01 * np.linalg.norm(taps)


def test_a_vector_as_long_as_the_whole_array_is_one_link(load):
    for suffix in ("npz", "mat"):
        assert error_db(load(suffix, {"H": H[0, 0], "f": GRID}), response(BAND)[:1, :1]) < -40
    with pytest.raises(ValueError, match="--csi-axes"):
        load("npz", {"gains": GAINS[0], "delays": DELAYS})


def test_a_whole_channel_is_preferred_to_parts_beside_it(load):
    csi = load("npz", {"H": GAINS, "mag": 2 * abs(GAINS), "phase_rad": np.angle(GAINS)})
    np.testing.assert_array_equal(csi.values[0], GAINS)


def test_a_cell_in_matlabs_hdf5(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        members = [file.create_dataset(f"#refs#/{i}", data=i * GAINS.T).ref for i in (1, 2, 3)]
        file.create_dataset("H", data=[members], dtype=h5py.ref_dtype).attrs["MATLAB_class"] = (
            "cell"
        )
    csi = ftnslp.load_csi(tmp_path / "a.mat", axes="snapshot,user,antenna,tap")
    np.testing.assert_array_equal(csi.values, [GAINS, 2 * GAINS, 3 * GAINS])
