"""Finding a frame's preamble, and its carrier offset. Signals here are at the symbol rate."""

import numpy as np

from .format import PREAMBLE_LENGTH, PREAMBLE_PERIOD, PREAMBLE_SIGNS

THRESHOLD = 0.48  # noise alone passes with a probability of about exp(−40) a symbol
_PRODUCTS = PREAMBLE_SIGNS[1:] * PREAMBLE_SIGNS[:-1]


def preamble_metric(symbols: np.ndarray) -> np.ndarray:
    """For a preamble starting at each symbol: how well each period repeats the one before.

    It is near 1 in magnitude on a preamble, whatever the level and the channel, and its angle is
    the carrier's turn over one period. The signs keep a DC offset or a tone from passing.
    """
    period, count = PREAMBLE_PERIOD, len(symbols) - PREAMBLE_LENGTH + 1
    symbols = symbols.astype(complex)
    repeats = _sliding_sum(symbols[period:] * symbols[:-period].conj(), period)
    total = sum(sign * repeats[i * period :][:count] for i, sign in enumerate(_PRODUCTS))
    # The stronger half sets the scale, or the end of a tone would look like a preamble's start.
    half = PREAMBLE_LENGTH // 2
    halves = _sliding_sum(np.abs(symbols) ** 2, half)
    energy = np.maximum(halves[:count], halves[half:]) * period * len(_PRODUCTS) / half
    return total / (energy + 1e-9 * energy.max() + 1e-300)


def find_preamble(symbols: np.ndarray) -> tuple[int, float] | None:
    """The first preamble's start, and its carrier offset in cycles a symbol.

    The last 2·PREAMBLE_LENGTH symbols only serve to judge those before them.
    """
    metric = preamble_metric(symbols)
    strength = np.abs(metric)
    over = np.flatnonzero(strength[:-PREAMBLE_LENGTH] > THRESHOLD)
    if not len(over):
        return None
    start = int(over[0] + strength[over[0] : over[0] + PREAMBLE_LENGTH].argmax())
    return start, float(np.angle(metric[start])) / (2 * np.pi * PREAMBLE_PERIOD)


def refine_offset(sounding: np.ndarray) -> tuple[float, float]:
    """The carrier offset left in a sounding (periods, n), and how alike its periods are, to 1."""
    product = complex(np.vdot(sounding[:-1], sounding[1:])) / (len(sounding) - 1)
    energy = float(np.vdot(sounding, sounding).real) / len(sounding)
    return float(np.angle(product)) / (2 * np.pi * sounding.shape[1]), abs(product) / (energy or 1)


def _sliding_sum(values: np.ndarray, length: int) -> np.ndarray:
    sums = np.concatenate([[0], np.cumsum(values)])
    return sums[length:] - sums[:-length]
