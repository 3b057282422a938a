"""When a file's snapshots were taken."""

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.profiles import complex_normal
from scipy.io import savemat

H = complex_normal(np.random.default_rng(0), (5, 1, 3, 4))
EVEN, UNEVEN = np.arange(5) * 0.004, np.array([0, 3, 8, 12, 17]) * 1e-3


@pytest.mark.parametrize("save", [lambda path, arrays: np.savez(path, **arrays), savemat])
@pytest.mark.parametrize(
    ("beside", "times"),
    [
        ({"interval_s": 0.004}, EVEN),
        ({"dt": 0.004}, EVEN),
        ({"snapshotInterval_ms": 4}, EVEN),
        ({"time_s": 1.7e9 + UNEVEN}, UNEVEN),
        ({"t": UNEVEN, "interval_s": 1}, UNEVEN),
        ({"timestamps_us": (UNEVEN * 1e6).round().astype(np.uint32) + 77}, UNEVEN),
    ],
)
def test_times_are_found_with_no_warning(tmp_path, save, beside, times):
    path = tmp_path / ("h.mat" if save is savemat else "h.npz")
    save(path, {"H": H, **beside})
    csi = ftnslp.load_csi(path)
    assert np.array_equal(csi.values, H)
    np.testing.assert_allclose(csi.times, times, atol=1e-6)
    assert np.array_equal(ftnslp.load_csi(path, snapshot_interval=2).times, 2 * np.arange(5))


@pytest.mark.parametrize("beside", [{"interval_s": 0}, {"t": -EVEN}, {"time": EVEN * np.nan}])
def test_a_file_with_times_that_do_not_rise_still_opens(tmp_path, beside):
    np.savez(tmp_path / "h.npz", H=H, **beside)
    csi = ftnslp.load_csi(tmp_path / "h.npz")
    assert csi.times is None and "do not increase" in csi.notes[-1]


@pytest.mark.parametrize("numbered", [False, True])
def test_a_column_of_times(tmp_path, numbered):
    lines = ["snapshot," * numbered + "Time (ms),user,antenna,tap,value"] + [
        f"{at[0]}," * numbered + f"{1e3 * UNEVEN[at[0]]:g},{at[1]},{at[2]},{at[3]},{H[at]}"
        for at in np.ndindex(H.shape)
    ]
    (tmp_path / "h.csv").write_text("\n".join(lines))
    csi = ftnslp.load_csi(tmp_path / "h.csv")
    np.testing.assert_allclose(csi.values, H)
    np.testing.assert_allclose(csi.times, UNEVEN)
