"""The receiver's level and clipping, against the closed forms for Gaussian samples."""

import numpy as np
import pytest
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.phy.level import LevelMeter
from scipy.special import erfc

NOISE = complex_normal(np.random.default_rng(0), (600_000,))


def converted(level_db, bits=12):
    parts, levels = (NOISE * 10 ** (level_db / 20)).view(float), 2 ** (bits - 1)
    return (np.clip(np.rint(parts * levels), -levels, levels - 1) / levels).view(complex)


def level_of(samples, pieces=1):
    meter = LevelMeter()
    for piece in np.array_split(samples, pieces):
        meter.add(piece, 0)
    return meter.level


def test_the_figures_do_not_depend_on_the_cuts_or_the_dc_offset():
    assert level_of(converted(-20) + 0.25).level_db == pytest.approx(-20, abs=0.3)
    assert level_of(converted(-3)).clipped == pytest.approx(erfc(0.99 * 10**0.15), rel=0.15)
    assert level_of(converted(-3), 9001) == level_of(converted(-3))


@pytest.mark.parametrize(
    ("samples", "advice"),
    [
        (converted(-12), ""),
        (converted(-45), ""),
        (converted(-18, bits=8), ""),
        (30 * NOISE, ""),
        (NOISE[:0], ""),
        (NOISE * np.nan, ""),
        (converted(-3), "lower the receiver's gain"),
        (converted(-58), "raise the receiver's gain"),
        (converted(-35, bits=8), "raise the receiver's gain"),
        (0 * NOISE, "do not change"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_advice(samples, advice):
    said = level_of(samples).advice()
    assert advice in said and bool(said) == bool(advice)


def test_silence_after_the_last_frame_does_not_count():
    meter = LevelMeter()
    meter.add(converted(-20), 5)
    meter.add(converted(-60), 5)
    assert meter.level.level_db == pytest.approx(-20, abs=0.3)
