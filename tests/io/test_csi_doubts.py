"""Files whose axes or subcarriers fit more than one order are read right, or with a warning."""

import sys

import h5py
import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.profiles import complex_normal
from support import shared_file

RNG = np.random.default_rng(0)
CSIREAD = {"axes": "packet,subcarrier,rx,tx", "subcarriers": "no-dc", "spacing": 312.5e3}
FREQUENCIES = np.linspace(-5e6, 5e6, 9)


def case(name):
    return shared_file(f"cases/{name}")


def responses(csi):
    """(snapshot, K, N, frequency), of a file of paths."""
    delays = np.broadcast_to(csi.delays, (len(csi.values), csi.values.shape[3]))
    return csi.values @ np.exp(-2j * np.pi * delays[:, None, :, None] * FREQUENCIES)


def summed(gains, delays, axis):
    return np.sum(gains[..., None] * np.exp(-2j * np.pi * delays[..., None] * FREQUENCIES), axis)


def test_sionnas_pair_of_parts_is_one_complex_snapshot():
    stored, csi = np.load(case("sionna_rt_parts.npz")), ftnslp.load_csi(case("sionna_rt_parts.npz"))
    gains = (stored["a"][0] + 1j * stored["a"][1]).reshape(1, 3, 4, 8)
    np.testing.assert_allclose(responses(csi), summed(gains, stored["tau"], 3), atol=1e-4)


@pytest.mark.parametrize("axes", [(0, 1, 2, 3), (3, 0, 1, 2)], ids=["stacked", "listed"])
def test_quadrigas_arrays_saved_by_numpy(tmp_path, axes):
    stored = np.load(case("quadriga_stacked.npz"))
    np.savez(tmp_path / "a.npz", **{name: stored[name].transpose(axes) for name in stored})
    wanted = summed(stored["coeff"], stored["delay"], 2).transpose(2, 0, 1, 3)
    found = responses(ftnslp.load_csi(tmp_path / "a.npz"))
    np.testing.assert_allclose(found, wanted, atol=1e-5 * abs(wanted).max())


def test_quadrigas_response():
    with pytest.warns(ftnslp.LinkWarning, match="snapshot,user,tap,antenna fits as well"):
        csi = ftnslp.load_csi(path := case("quadriga_response.npz"))
    np.testing.assert_array_equal(csi.values, np.load(path)["hmat"].transpose(3, 0, 1, 2))


@pytest.mark.parametrize("snapshots", [1, 12])
def test_quadrigas_own_file(tmp_path, snapshots):
    gains = complex_normal(RNG, (snapshots, 3, 4, 5))
    delays = np.broadcast_to(1e-7 * RNG.random((snapshots, 3, 1, 5)), gains.shape)
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.update(ChannelDims=[4, 1, 1, 1], Order=[2, 0, 1, 0], Version=1)
        for number, users in ((2, np.s_[:2]), (1, np.s_[2:])):
            for at in range(snapshots):
                group = file.create_group(f"channel_{number}" + f"/Snap_{at}" * (snapshots > 1))
                own = gains[at, users].T
                group.update(coeff_re=own.real, coeff_im=own.imag, delay=delays[at, users].T)
    np.testing.assert_allclose(responses(ftnslp.load_csi(path)), summed(gains, delays, 3))


def test_a_message_names_only_so_many_arrays(tmp_path):
    np.savez(tmp_path / "a.npz", *np.ones((500, 2, 2)))
    for hints in ({}, {"variable": "zzz"}):
        with pytest.raises(ValueError, match="arr_0") as error:
            ftnslp.load_csi(tmp_path / "a.npz", **hints)
        assert len(str(error.value)) < 700


def test_flat_channels_that_may_be_taps():
    with pytest.warns(ftnslp.LinkWarning, match="snapshot,user,antenna fits as well"):
        ftnslp.load_csi(path := case("five_flat_8x8.npy"))
    assert ftnslp.load_csi(path, axes="snapshot,user,antenna").values.shape == (5, 8, 8, 1)


def test_taps_with_the_snapshots_last(tmp_path):
    taps = complex_normal(RNG, (20, 2, 4, 6)) * np.exp(-np.arange(6) / 2)
    np.save(tmp_path / "usual.npy", taps), np.save(tmp_path / "last.npy", np.moveaxis(taps, 0, 3))
    assert ftnslp.load_csi(tmp_path / "usual.npy").values.shape == taps.shape
    with pytest.warns(ftnslp.LinkWarning) as said:
        ftnslp.load_csi(tmp_path / "last.npy")
    assert any("user,antenna,tap,snapshot fits" in str(each.message) for each in said)


def test_the_intel_5300_with_the_manuals_flags(tmp_path):
    csi = ftnslp.load_csi(case("intel_grouped.npy"), **CSIREAD)
    numbers = [*range(-28, -1, 2), -1, *range(1, 28, 2), 28]
    np.testing.assert_array_equal(csi.frequencies, np.multiply(numbers, 312.5e3))
    np.save(path := tmp_path / "a.npy", np.load(case("intel_grouped.npy"))[..., :2])
    with pytest.raises(ValueError, match="--csi-axes snapshot,subcarrier,tx,rx"):
        ftnslp.load_csi(path, **CSIREAD)
    assert ftnslp.load_csi(path, **CSIREAD | {"axes": "snapshot,subcarrier,tx,rx"}).antennas == 3


def test_unused_subcarriers_in_the_middle(tmp_path):
    with pytest.warns(ftnslp.LinkWarning, match="--csi-subcarriers dc-first"):
        ftnslp.load_csi(path := case("fft_order_nulls.npy"), spacing=156.25e3)
    np.save(tmp_path / "centred.npy", np.fft.fftshift(np.load(path), 2))
    ftnslp.load_csi(tmp_path / "centred.npy", spacing=156.25e3)


def test_advice_to_install_keeps_numpy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    (tmp_path / "a.s2p").write_text("# GHz S RI R 50\n")
    with pytest.raises(ValueError, match=f"setup touchstone.*pip install numpy=={np.__version__} "):
        ftnslp.load_csi(tmp_path / "a.s2p")
