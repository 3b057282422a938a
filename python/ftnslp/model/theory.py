"""The paper's closed-form results.

M is `subcarriers`, R `guard`, δ `delay`, ν the channel's `order` and P = M + R its `period`.
"""


def packing_ratio(subcarriers: int, beta: float) -> float:
    """ξ = ((M − 1)β + 1)/M: the share of the unpacked bandwidth that remains."""
    return ((subcarriers - 1) * beta + 1) / subcarriers


def min_alpha(subcarriers: int, beta: float, rolloff: float) -> float:
    """α_min = 1/((1 + ρ)ξ): below it the pulse loses information (Proposition 3)."""
    return 1 / ((1 + rolloff) * packing_ratio(subcarriers, beta))


def error_free_spectral_efficiency(
    subcarriers: int,
    guard: int,
    alpha: float,
    beta: float,
    rolloff: float,
    bits: float,
    code_rate: float = 1.0,
) -> float:
    """SE₀ of one user in bit/s/Hz (Definition 1). Per occupied hertz it is twice this."""
    payload = subcarriers / (subcarriers + guard)
    squeeze = alpha * packing_ratio(subcarriers, beta)
    return payload / squeeze * bits * code_rate / (2 * (1 + rolloff))


def forward_blocks(order: int, delay: int, period: int) -> range:
    """The b for which the padded block sent b blocks earlier reaches this one.

    Proposition 4's set, less its last member where that one's matrix is zero.
    """
    return range(1, -((delay - order) // period) + 1)


def backward_blocks(delay: int, period: int) -> range:
    """The b for which the padded block sent b blocks later reaches this one.

    Proposition 4's set, less its last member where that one's matrix is zero.
    """
    return range(1, -(-delay // period) + 1)


def ibi_free_guard(delay: int) -> int:
    """⌈δ/2⌉: the shortest guard that leaves no backward IBI (Proposition 5)."""
    return -(-delay // 2)
