"""PAPR and ACLR, on signals for which they are known."""

import math

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.waveform.peaks import LEVELS_DB, finely_resampled, peak_statistics
from gnuradio.ftnslp.waveform.spectrum import leakage_ratio_db


def test_the_peaks_of_noise_are_exponential():
    _, shares = peak_statistics(complex_normal(np.random.default_rng(0), (2, 200_000)))
    np.testing.assert_allclose(shares[:16], np.exp(-(10 ** (LEVELS_DB[:16] / 10))), rtol=0.06)


def test_a_peak_between_the_samples_is_found():
    beat = np.cos(np.pi / 4 * (np.arange(4000) + 0.5)).astype(np.complex64)[None]
    assert peak_statistics(beat)[0] < 2.4
    fine, _ = finely_resampled(ftnslp.Link(), beat)
    assert peak_statistics(fine)[0] == pytest.approx(10 * math.log10(2), abs=0.02)


def test_the_worse_neighbour_counts():
    tones = np.exp(2j * np.pi * np.outer([0.05, 0.2, -0.25, 0.45], np.arange(8192)))
    assert leakage_ratio_db([[1, 0.01, 0.1, 1]] @ tones, 1, 0.25) == pytest.approx(20, abs=0.01)


def test_silence_has_neither():
    silence = np.zeros((2, 5000), np.complex64)
    assert math.isnan(peak_statistics(silence)[0]) and math.isnan(leakage_ratio_db(silence, 4, 1))
