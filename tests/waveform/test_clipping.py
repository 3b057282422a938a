"""Clipping and filtering lowers the peaks, keeps the gain, and adds the error that theory says."""

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.waveform.clipping import clipped_and_filtered
from gnuradio.ftnslp.waveform.peaks import finely_shaped, peak_statistics
from scipy.special import erfc

STREAMS = complex_normal(np.random.default_rng(0), (2, 20_000))


@pytest.mark.parametrize("pulse", [{"alpha": 1, "rolloff": 0.05}, {"alpha": 0.8}])
def test_a_gaussian_signal(pulse):
    link, ratio = ftnslp.Link(**pulse), 10 ** (6 / 20)
    before, after = (
        finely_shaped(link, each)[0] for each in (STREAMS, clipped_and_filtered(link, STREAMS, 6))
    )
    assert peak_statistics(after)[0] < 7.3 < 10 < peak_statistics(before)[0]
    assert np.vdot(before, after) / np.vdot(before, before) == pytest.approx(1, abs=2e-3)
    # Bussgang's theorem gives that of one clipping with no filter, which is the least.
    gain = 1 - np.exp(-(ratio**2)) + np.sqrt(np.pi) / 2 * ratio * erfc(ratio)
    least = (1 - np.exp(-(ratio**2))) / gain**2 - 1
    assert least < np.sum(abs(after - before) ** 2) / np.sum(abs(before) ** 2) < 2.5 * least


def test_nothing_to_clip():
    link = ftnslp.Link()
    np.testing.assert_allclose(clipped_and_filtered(link, STREAMS, 30), STREAMS, atol=1e-5)
    assert not clipped_and_filtered(link, 0 * STREAMS, 6).any()
