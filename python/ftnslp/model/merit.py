"""The paper's four figures of merit."""

from .link import Link, alphabet

IMPEDANCE = 50.0  # Z₀ in ohms; waveforms are in volts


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
