"""The paper's four figures of merit."""

import numpy as np

from . import pulse
from .arrays import Complexes
from .link import Link, alphabet

IMPEDANCE = 50.0  # Z₀ in ohms; waveforms are in volts


def stream_energy(link: Link, streams: Complexes) -> float:
    """The energy of streams (N, T), guards and the cross terms between blocks included."""
    # Through the pulse that is really sent: below α_min much of the signal is in its skirts.
    reach = int(2 * pulse.half_span(link.rolloff) / pulse.spacing(link)) + 1
    lags = np.arange(min(streams.shape[1], reach))
    weights = pulse.matched_response(lags * pulse.spacing(link), link.rolloff) * np.where(
        lags, 2, 1
    )
    spectrum = np.fft.fft(streams, 1 << (streams.shape[1] + len(lags)).bit_length())
    correlation = np.fft.ifft(np.sum(np.abs(spectrum) ** 2, axis=0))[: len(lags)].real
    return float(weights @ correlation)


def mean_power(link: Link, streams: Complexes) -> float:
    """The total transmit power of streams (N, T) in watts, for a pulse of energy T₁."""
    return stream_energy(link, streams) / (streams.shape[1] * link.exact_alpha) / IMPEDANCE


def figures_of_merit(link: Link, guard: float, error_rate: float, power: float) -> dict[str, float]:
    """From the mean symbol error rate and the total transmit power in watts.

    The paper's bandwidth, 2(1 + ρ)/T_β, is twice what the signal occupies, so the spectral
    efficiency comes both ways. The energy inefficiency is the paper's: power over its efficiency.
    """
    payload = link.subcarriers / (link.subcarriers + guard)
    rate = link.users * payload * alphabet(link).bits / link.symbol_period * (1 - error_rate)
    efficiency = rate / (2 * link.bandwidth)
    return {
        "sum_rate": rate,
        "power": power,
        "spectral_efficiency": efficiency,
        "occupied_spectral_efficiency": 2 * efficiency,
        "energy_inefficiency": power / efficiency if efficiency else float("inf"),
    }
