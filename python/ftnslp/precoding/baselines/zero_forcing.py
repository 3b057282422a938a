"""The baseline: zero-forcing OFDM with a guard as long as the channel."""

import numpy as np

from ...model.arrays import ArrayLike, Complexes, Reals
from ...model.link import Link
from ...waveform.block_map import BlockFormat
from ...waveform.modulator import carriers
from ..scheme import DEFAULT_SETUP, Scheme, Setup, finite_symbols
from ..stats import Stats
from ..timing import Timing
from ..zero_padded.timing import fixed_timing


class ZeroForcing(Scheme):
    r"""The paper's baseline: zero-padded multicarrier transmission with zero forcing.

    On subcarrier :math:`m`, at the normalised frequency :math:`f_m = (m - (M - 1)/2) / M`, the
    channel is inverted with its pseudo-inverse. The subcarriers are then summed:

    .. math::

        \mathbf{H}_m = \sum_{i=0}^{\nu} \mathbf{h}[i]\,e^{-j 2\pi f_m i}, \qquad
        \mathbf{x}[i] = \frac{1}{\sqrt{M}} \sum_{m=0}^{M-1}
        \mathbf{H}_m^{+} \operatorname{diag}(\mathbf{q})\,\mathbf{s}_m\,e^{j 2\pi f_m i}.

    Here :math:`\mathbf{q}` is `Link.amplitudes`. The guard is always as long as the channel,
    :math:`R = \nu`, whatever the link's `guard` and `delay` are. The subcarriers are always
    orthogonal, so `beta` only narrows the pulse. For even :math:`M` the frequencies are offset by
    half a subcarrier, so that none lies in the null that the pulse has at the band edge at
    `Link.min_alpha`. Unlike `Precoder`, this scheme needs a Fourier transform at the receiver, and
    has no power limit. Commands and studies call it `zp-ofdm`.

    Parameters
    ----------
    link : Link
        The settings. The padding must be `"zero"`.
    taps : array_like, shape (K, N, ν + 1)
        The complex symbol-spaced taps of the channel.

    Examples
    --------
    Send one block, and recover the symbols of user 0:

    >>> import numpy as np
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link(users=2, antennas=4)
    >>> taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link))
    >>> baseline = ftnslp.ZeroForcing(link, taps)
    >>> symbols = np.random.default_rng(0).choice(link.points, (1, 2, 32))
    >>> x = baseline.precode(symbols)
    >>> y = sum(np.convolve(x[0, n], taps[0, n]) for n in range(4))
    >>> np.allclose(baseline.demodulate(y) / link.amplitudes[0], symbols[0, 0])
    True
    """

    receiver = "ofdm_receiver"

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        if link.padding != "zero":
            raise ValueError(f'zero forcing needs padding = "zero", not "{link.padding}"')
        taps, size = self.taps, link.subcarriers
        self.timing = Timing(taps.shape[2] - 1, 0)
        response = taps @ carriers(size, 1.0, taps.shape[2]).conj() * np.sqrt(size)
        self._weights = np.linalg.pinv(response.transpose(2, 0, 1), 1e-9) * link.amplitudes
        misses = response.transpose(2, 0, 1) @ self._weights / link.amplitudes[:, None]
        self._interference = np.sum(np.abs(misses - np.eye(link.users)) ** 2, axis=2).mean(axis=0)
        self._modulator = carriers(size, 1.0, size)

    def interference(self, stats: Stats) -> Reals:
        return self._interference

    def precode(self, symbols: ArrayLike) -> Complexes:
        """Precode blocks of symbols. Each block is independent of the others.

        Parameters
        ----------
        symbols : array_like, shape (B, K, M)
            One complex symbol per block, user and subcarrier.

        Returns
        -------
        numpy.ndarray, shape (B, N, M)
            The complex time samples of each antenna, without guards.
        """
        symbols = finite_symbols(self.link, symbols)
        return (self._modulator @ (self._weights @ symbols.T).transpose(1, 0, 2)).transpose(2, 0, 1)

    def demodulate(self, received: Complexes) -> Complexes:
        r"""Recover the symbols of received blocks, by overlap-add and a Fourier transform.

        .. math:: \hat s_m = \frac{1}{\sqrt{M}} \sum_{i=0}^{M+R-1} y[i]\,e^{-j 2\pi f_m i}

        Parameters
        ----------
        received : numpy.ndarray, shape (..., M + R)
            The samples of each block, starting at the end of the guard that precedes it.

        Returns
        -------
        numpy.ndarray, shape (..., M)
            The symbols, multiplied by the user's amplitude :math:`q_k`.
        """
        return _subcarriers(received, self.link.subcarriers)

    @staticmethod
    def fixed_timing(link: Link) -> Timing | None:
        return Timing(link.guard, 0) if isinstance(link.guard, int) else fixed_timing(link)

    @staticmethod
    def window(current: BlockFormat, subcarriers: int) -> tuple[int, int]:
        return current.guard, subcarriers + current.guard

    @staticmethod
    def symbols(windows: Complexes, current: BlockFormat) -> Complexes:
        return Scheme.symbols(_subcarriers(windows, windows.shape[-1] - current.guard), current)


def _subcarriers(windows: Complexes, subcarriers: int) -> Complexes:
    """Overlap-add and the DFT, as one product: the overlap folds with the shift's own sign."""
    return windows @ carriers(subcarriers, 1.0, windows.shape[-1]).conj()
