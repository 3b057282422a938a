r"""Closed-form results of the paper by Martins, Chatzinotas and Ottersten (2021).

A block has :math:`M` symbols (`subcarriers`) and a guard of :math:`R` samples (`guard`), so it
lasts :math:`P = M + R` samples (`period`). The channel has :math:`\nu + 1` taps, where
:math:`\nu` is its `order`, and the receiver's delay is :math:`\delta` samples (`delay`).
"""


def packing_ratio(subcarriers: int, beta: float) -> float:
    r"""Return the fraction of the bandwidth that remains after the subcarriers are packed.

    .. math:: \xi = \frac{(M - 1)\beta + 1}{M}

    Parameters
    ----------
    subcarriers : int
        The number of subcarriers, :math:`M`.
    beta : float
        The subcarrier spacing divided by the orthogonal spacing, :math:`0 < \beta \le 1`.

    Returns
    -------
    float
        The packing ratio :math:`\xi`, which is 1 for orthogonal subcarriers.

    Examples
    --------
    >>> from gnuradio.ftnslp import theory
    >>> theory.packing_ratio(subcarriers=32, beta=0.75)
    0.7578125
    """
    return ((subcarriers - 1) * beta + 1) / subcarriers


def min_alpha(subcarriers: int, beta: float, rolloff: float) -> float:
    r"""Return the smallest acceleration factor at which the pulse loses no information.

    .. math:: \alpha_{\min} = \frac{1}{(1 + \rho)\,\xi}

    Here :math:`\xi` is the `packing_ratio`. Below :math:`\alpha_{\min}` the symbol rate exceeds the
    bandwidth of the pulse, so the pulse removes part of the signal's spectrum. This is
    Proposition 3 of the paper.

    Parameters
    ----------
    subcarriers : int
        The number of subcarriers, :math:`M`.
    beta : float
        The subcarrier packing factor, :math:`\beta`.
    rolloff : float
        The roll-off factor of the pulse, :math:`\rho`.

    Returns
    -------
    float
        :math:`\alpha_{\min}`, a symbol period divided by the Nyquist period :math:`T_1`.

    Examples
    --------
    >>> from gnuradio.ftnslp import theory
    >>> theory.min_alpha(subcarriers=32, beta=1.0, rolloff=0.25)
    0.8
    """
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
    r"""Return the spectral efficiency of one user when no symbol is in error.

    .. math::

        \mathrm{SE}_0 = \frac{M}{M + R} \cdot \frac{1}{\alpha\xi} \cdot \frac{b\,r_c}{2(1 + \rho)}

    Here :math:`\xi` is the `packing_ratio`. This is Definition 1 of the paper, which counts twice
    the bandwidth that the signal occupies. Multiply the result by 2 to get the efficiency per
    occupied hertz.

    Parameters
    ----------
    subcarriers : int
        The number of symbols per block, :math:`M`.
    guard : int
        The length of the guard in samples, :math:`R`.
    alpha : float
        The acceleration factor, :math:`\alpha`.
    beta : float
        The subcarrier packing factor, :math:`\beta`.
    rolloff : float
        The roll-off factor of the pulse, :math:`\rho`.
    bits : float
        The number of bits per symbol, :math:`b`.
    code_rate : float
        The rate of the channel code, :math:`r_c`.

    Returns
    -------
    float
        :math:`\mathrm{SE}_0` in bit/s/Hz.

    Examples
    --------
    >>> from gnuradio.ftnslp import theory
    >>> theory.error_free_spectral_efficiency(32, 8, alpha=0.8, beta=1, rolloff=0.25, bits=2)
    0.8
    """
    payload = subcarriers / (subcarriers + guard)
    squeeze = alpha * packing_ratio(subcarriers, beta)
    return payload / squeeze * bits * code_rate / (2 * (1 + rolloff))


def forward_blocks(order: int, delay: int, period: int) -> range:
    r"""Return which earlier blocks interfere with the current block.

    The block that was sent :math:`b` blocks earlier causes forward inter-block interference for

    .. math:: 1 \le b \le \left\lceil \frac{\nu - \delta}{P} \right\rceil .

    This is the set of Proposition 4 of the paper, except that its last member is omitted when the
    channel matrix of that block is zero.

    Parameters
    ----------
    order : int
        The order of the channel, :math:`\nu`, which is the number of taps minus 1.
    delay : int
        The receiver's delay in samples, :math:`\delta`.
    period : int
        The length of a block with its guard in samples, :math:`P`.

    Returns
    -------
    range
        The values of :math:`b`.

    Examples
    --------
    >>> from gnuradio.ftnslp import theory
    >>> list(theory.forward_blocks(order=100, delay=10, period=40))
    [1, 2, 3]
    """
    return range(1, -((delay - order) // period) + 1)


def backward_blocks(delay: int, period: int) -> range:
    r"""Return which later blocks can interfere with the current block.

    The block that is sent :math:`b` blocks later can cause backward inter-block interference for

    .. math:: 1 \le b \le \left\lceil \frac{\delta}{P} \right\rceil .

    This is the set of Proposition 4 of the paper, except that its last member is omitted when the
    channel matrix of that block is zero. A guard of `ibi_free_guard` samples removes this
    interference.

    Parameters
    ----------
    delay : int
        The receiver's delay in samples, :math:`\delta`.
    period : int
        The length of a block with its guard in samples, :math:`P`.

    Returns
    -------
    range
        The values of :math:`b`.

    Examples
    --------
    >>> from gnuradio.ftnslp import theory
    >>> list(theory.backward_blocks(delay=10, period=40))
    [1]
    """
    return range(1, -(-delay // period) + 1)


def ibi_free_guard(delay: int) -> int:
    r"""Return the shortest guard that leaves no backward inter-block interference (IBI).

    .. math:: R = \left\lceil \frac{\delta}{2} \right\rceil

    This is Proposition 5 of the paper.

    Parameters
    ----------
    delay : int
        The receiver's delay in samples, :math:`\delta`.

    Returns
    -------
    int
        The length of the guard in samples, :math:`R`.

    Examples
    --------
    >>> from gnuradio.ftnslp import theory
    >>> theory.ibi_free_guard(delay=13)
    7
    """
    return -(-delay // 2)
