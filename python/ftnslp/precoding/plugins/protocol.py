"""What a user's own precoder must be."""

from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

from ...model.arrays import ArrayLike, Complexes
from ...model.link import Link


@runtime_checkable
class PrecoderProtocol(Protocol):
    r"""The interface of a precoder that you write yourself.

    Your class is constructed as `Class(link, taps)` and must have a method `precode`. It does not
    need to inherit from this class. You can pass it to `Precoder`, `narrowband.precode`,
    `LinkSimulator` and the blocks, or name it as `FILE.py:Class` in commands and studies.

    With cyclic padding, the module adds the guard, and user :math:`k` receives the circular
    convolution of each block with the taps:

    .. math:: y_k[i] = \sum_{n=1}^{N} \sum_{j=0}^{\nu} h_{k,n}[j]\,x_n[(i - j) \bmod M].

    These members are optional:

    - `guard` and `delay` are integers that replace those of the link.
    - `update(taps)` takes new taps. Without it, a new instance is created for each channel.
    - `flush()` returns the blocks, with shape (blocks, N, M), that `precode` has held back.
    - `stats` is a dictionary of numbers or real arrays that describe the last call. The module
      reports them with its own results.
    - `receive(received)` maps the received symbols, with shape (B, K, M), to the values on which
      the receiver decides. A modulo operation is an example.
    - `flat = True` declares that the class is written for a flat channel. It then gets one matrix
      with shape (K, N) in place of `taps`.
    - `keep_samples = True` declares that the module may scale and repeat the samples, but must not
      filter or mix them. A precoder for one-bit converters needs this.

    Parameters
    ----------
    link : Link
        The settings. It counts only the users that have a channel.
    taps : numpy.ndarray, shape (K, N, ν + 1)
        The complex symbol-spaced taps of the channel, at any scale.

    Examples
    --------
    Zero forcing for a flat channel:

    >>> import numpy as np
    >>> from gnuradio import ftnslp
    >>> class Inverse:
    ...     flat = True
    ...
    ...     def __init__(self, link, h):
    ...         self.weights = np.linalg.pinv(h) * link.amplitudes
    ...
    ...     def precode(self, symbols):
    ...         return self.weights @ symbols
    >>> H = np.array([[1, 0.5j], [0.2, 1]])
    >>> s = ftnslp.Link().points.reshape(2, 2)
    >>> np.allclose(H @ ftnslp.narrowband.precode(H, s, Inverse), s)
    True
    """

    def __init__(self, link: Link, taps: Complexes) -> None:
        """Prepare the precoder for one link and one channel."""

    def precode(self, symbols: Complexes) -> ArrayLike:
        """Map blocks of symbols to the samples of the antennas.

        User :math:`k` should receive `link.amplitudes[k]` times its symbols, or other values in
        their constructive regions.

        Parameters
        ----------
        symbols : numpy.ndarray, shape (B, K, M)
            B blocks of M symbols for each user. Each symbol is one of `link.points`.

        Returns
        -------
        array_like, shape (B, N, M)
            The complex time samples, without guards. A class that has `flush` may return fewer
            blocks than it was given.
        """


class WithOptions(NamedTuple):
    """A user's class, or its name, and the keywords for its constructor."""

    precoder: str | type[PrecoderProtocol]
    options: dict[str, Any]


# One of ours by its name, or a user's class: itself, or in one of `loading.FORMS`.
PrecoderName: TypeAlias = str | type[PrecoderProtocol] | WithOptions


def with_options(precoder: PrecoderName, /, **options: Any) -> PrecoderName:
    """Attach keyword arguments to your own precoder class.

    The module then constructs the class as `Class(link, taps, **options)`. This is the Python form
    of the commands' `--precoder-option`. The built-in precoders take no options.

    Parameters
    ----------
    precoder : class or str
        The class, its name such as `"mine.py:Class"`, or an earlier result of this function.
    **options
        The keyword arguments for its constructor.

    Returns
    -------
    object
        A value that is accepted wherever a precoder class is.

    Examples
    --------
    >>> import numpy as np
    >>> from gnuradio import ftnslp
    >>> class Regularised:
    ...     flat = True
    ...
    ...     def __init__(self, link, h, regularisation=0.0):
    ...         gram = h @ h.conj().T + regularisation * np.eye(link.users)
    ...         self.weights = h.conj().T @ np.linalg.inv(gram) * link.amplitudes
    ...
    ...     def precode(self, symbols):
    ...         return self.weights @ symbols
    >>> scheme = ftnslp.with_options(Regularised, regularisation=3.0)
    >>> x = ftnslp.narrowband.precode([[1]], [[1, -1]], scheme, constellation="bpsk")
    >>> x.real.tolist()
    [[0.25, -0.25]]
    """
    if isinstance(precoder, WithOptions):
        return WithOptions(precoder.precoder, precoder.options | options)
    return WithOptions(precoder, options) if options else precoder
