"""The symbol-level precoder, as programs use it."""

import dataclasses

import numpy as np

from ..model.arrays import ArrayLike, Complexes, Reals
from ..model.checks import warn_of_link
from ..model.link import Link
from ..waveform.guards import Guards
from .feed import Feed
from .power import prepared
from .registry import DEFAULT_PRECODER, PrecoderName, scheme_for
from .scheme import Setup, checked_blocks, checked_symbols
from .stats import Stats


class Precoder:
    r"""The symbol-level precoder, which maps K users' symbols to the samples of N antennas.

    For each block it finds the samples :math:`\mathbf{x}_n` of least transmitted energy that put
    every noiseless received symbol in its constructive region:

    .. math::

        \min_{\mathbf{x}_1, \dots, \mathbf{x}_N} \sum_{n=1}^{N}
        \mathbf{x}_n^H \mathbf{C}_f\,\mathbf{x}_n
        \quad \text{subject to} \quad y_k[i] \in q_k\,\mathcal{R}(s_k[i])
        \quad \text{for all } k, i.

    Here :math:`\mathbf{C}_f` is the autocorrelation matrix of the pulse, :math:`q_k` is the
    amplitude of user :math:`k`, and :math:`\mathcal{R}(s)` holds the values that are at least as
    far from every decision boundary as the point :math:`s` is. The received symbol :math:`y_k[i]`
    of block :math:`\ell` is sample :math:`\ell (M + R) + i + \delta` of the transmitted stream
    after convolution with the taps, so it includes the interference from earlier blocks. If the
    solution would exceed the link's `power_limit_db`, the constraints are relaxed and a
    `LinkWarning` reports any user that loses its margin.

    The precoder remembers what it has sent, so a stream may be split over any number of calls.

    Parameters
    ----------
    link : Link
        The settings. Its `padding` selects short zero-padded blocks or long cyclic blocks.
    taps : array_like, shape (K, N, ν + 1)
        The complex symbol-spaced taps of the channel, as `equivalent_taps` returns them.
    solver : str
        `"native"`, or `"cvxpy"` for a slow reference that states the problem literally.
    threads : int
        The number of cyclic blocks that are solved in parallel. It does not affect the result.
    scheme : str or class
        `"slp"` for the precoder above, a baseline, or your own class (see `PrecoderProtocol`). The
        baselines `"ci-mmse"`, `"rzf"`, `"linear-zf"` and `"ofdm"` need cyclic padding, and
        `"zp-ofdm"` needs zero padding.

    Examples
    --------
    Precode ten blocks, pass them through the channel, and check the decisions of user 0:

    >>> import numpy as np
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link(users=2, antennas=4)
    >>> taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link, seed=1))
    >>> precoder = ftnslp.Precoder(link, taps)
    >>> symbols = np.random.default_rng(0).choice(link.points, (10, 2, 32))
    >>> stream = precoder.serialise(precoder.precode(symbols))
    >>> y = sum(np.convolve(stream[n], taps[0, n]) for n in range(4))
    >>> y = y[precoder.delay :][: stream.shape[1]].reshape(10, -1)[:, :32]
    >>> decided = link.points[abs(y[..., None] - link.points).argmin(axis=-1)]
    >>> np.array_equal(decided, symbols[:, 0])
    True
    """

    def __init__(
        self,
        link: Link,
        taps: ArrayLike,
        solver: str = "native",
        threads: int = 1,
        scheme: PrecoderName = DEFAULT_PRECODER,
    ) -> None:
        self._link, self._setup = link, Setup(solver=solver, threads=threads)
        self._feed = Feed.to(prepared(scheme_for(link, scheme), link, taps, self._setup))
        self._guards = Guards(link.padding, link.antennas)
        self._stats = Stats.join([], link.users)
        self._warned = False

    @property
    def link(self) -> Link:
        """The `Link` that the precoder was created with."""
        return self._link

    @property
    def amplitudes(self) -> Reals:
        """The amplitude :math:`q_k` at which each user receives its symbols, with shape (K,).

        It equals `Link.amplitudes`, unless `transmit_snr_db` fixes the transmit power or the
        scheme is regularised (`"rzf"` or `"ci-mmse"`).
        """
        return np.array(self._feed.scheme.format.amplitudes)

    @property
    def guard(self) -> int:
        """The length of the guard in use, :math:`R`, in samples."""
        return self._feed.scheme.guard

    @property
    def delay(self) -> int:
        r"""The receiver's delay in use, :math:`\delta`, in samples from the first tap."""
        return self._feed.scheme.delay

    @property
    def stats(self) -> Stats:
        """Statistics of the B blocks that the last call of `precode` or `flush` returned.

        Its arrays include `energy` (B,), the transmitted energy of each block, and `margin`
        (B, K), the fraction of each user's noise margin that remains. `Stats` lists all of them.

        Examples
        --------
        >>> import numpy as np
        >>> from gnuradio import ftnslp
        >>> link = ftnslp.Link(users=2, antennas=2, alpha=1)
        >>> precoder = ftnslp.Precoder(link, taps=np.eye(2)[..., None])
        >>> x = precoder.precode(np.random.default_rng(0).choice(link.points, (1, 2, 32)))
        >>> precoder.stats.margin.round(2).tolist()
        [[1.0, 1.0]]
        """
        return self._stats

    def precode(self, symbols: ArrayLike) -> Complexes:
        r"""Precode the next blocks of the stream.

        Parameters
        ----------
        symbols : array_like, shape (B, K, M)
            B blocks of M symbols for each user. Each symbol must be one of `Link.points`.

        Returns
        -------
        numpy.ndarray, shape (B, N, M)
            The complex time samples of each antenna, without guards. With a look-ahead of :math:`L`
            samples, the last :math:`\lceil L / M \rceil` blocks are held back until the next call
            or until `flush`, so fewer than B blocks may be returned.

        Examples
        --------
        >>> import numpy as np
        >>> from gnuradio import ftnslp
        >>> link = ftnslp.Link(users=2, antennas=4, padding="cyclic", subcarriers=256)
        >>> taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link))
        >>> precoder = ftnslp.Precoder(link, taps)
        >>> precoder.precode(np.random.default_rng(0).choice(link.points, (3, 2, 256))).shape
        (3, 4, 256)
        """
        self._feed.add_points(checked_symbols(self.link, symbols))
        return self._take(self._feed.ready, more=True)

    def flush(self) -> Complexes:
        """End the stream, and return the blocks that look-ahead has held back.

        Returns
        -------
        numpy.ndarray, shape (blocks, N, M)
            The remaining time samples. Without look-ahead there are no such blocks.

        Examples
        --------
        >>> import numpy as np
        >>> from gnuradio import ftnslp
        >>> link = ftnslp.Link(users=2, antennas=4, lookahead=16)
        >>> taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link))
        >>> precoder = ftnslp.Precoder(link, taps)
        >>> symbols = np.random.default_rng(0).choice(link.points, (5, 2, 32))
        >>> len(precoder.precode(symbols)), len(precoder.flush())
        (4, 1)
        """
        return self._take(self._feed.waiting, more=False)

    def serialise(self, x: ArrayLike, last: bool = False) -> Complexes:
        """Join blocks into one stream per antenna, with a guard before each block.

        The guard has the length now in use, and holds zeros or a cyclic prefix. Successive calls
        continue the same stream, because each cyclic block fades into the next one.

        Parameters
        ----------
        x : array_like, shape (B, N, M)
            The blocks that `precode` or `flush` returned.
        last : bool
            Whether these blocks end the stream. If so, a few extra samples fade out the last
            cyclic block, and the next call starts from silence.

        Returns
        -------
        numpy.ndarray, shape (N, B (M + R))
            The complex samples at the symbol rate, before pulse shaping.

        Examples
        --------
        >>> import numpy as np
        >>> from gnuradio import ftnslp
        >>> link = ftnslp.Link(users=2, antennas=2, alpha=1, guard=4, delay=4)
        >>> precoder = ftnslp.Precoder(link, taps=np.eye(2)[..., None])
        >>> x = precoder.precode(np.random.default_rng(0).choice(link.points, (10, 2, 32)))
        >>> precoder.serialise(x).shape
        (2, 360)
        """
        link, scheme = self.link, self._feed.scheme
        x = checked_blocks("samples", x, "antennas", (link.antennas, link.subcarriers))
        stream = self._guards.fill(x, scheme.guard, scheme.edge)
        return np.concatenate([stream, self._guards.end()], axis=1) if last else stream

    def update(self, taps: ArrayLike) -> None:
        """Use new channel taps from the next block on.

        A guard or a delay that is `"auto"` may change, so serialise the earlier blocks first.

        Parameters
        ----------
        taps : array_like, shape (K, N, ν + 1)
            The new complex taps. Their number may differ from that of the old ones.

        Examples
        --------
        A channel with twice the amplitude needs half the transmitted amplitude:

        >>> import numpy as np
        >>> from gnuradio import ftnslp
        >>> link = ftnslp.Link(users=2, antennas=2, alpha=1)
        >>> precoder = ftnslp.Precoder(link, taps=np.eye(2)[..., None])
        >>> symbols = np.random.default_rng(0).choice(link.points, (1, 2, 32))
        >>> before = precoder.precode(symbols)
        >>> precoder.update(2 * np.eye(2)[..., None])
        >>> np.allclose(precoder.precode(symbols), before / 2)
        True
        """
        scheme = self._feed.scheme
        setup = dataclasses.replace(self._setup, current=scheme.timing)
        self._feed.switch(prepared(type(scheme), self.link, taps, setup))

    def _take(self, count: int, more: bool) -> Complexes:
        samples, self._stats = self._feed.take(count, more)
        if not self._warned and (message := self._feed.scheme.shortfall(self._stats)):
            self._warned = True
            warn_of_link(message, stacklevel=3)
        return samples
