r"""Precoding for the textbook model of a flat channel, with no pulse shaping.

.. math:: \mathbf{y} = \mathbf{H}\mathbf{x} + \mathbf{n}

The signal-to-noise ratio (SNR) is :math:`P / \sigma^2`, where :math:`P` is the total transmit
power and :math:`\sigma^2` is the noise variance of each user. This module needs no GNU Radio.
"""

import math
from typing import Any

import numpy as np

from .model import constellation as constellations
from .model.arrays import ArrayLike, Complexes, Integers, Reals
from .model.checks import MAX_STUDY_ANTENNAS, MAX_STUDY_USERS, whole
from .model.constellation import Constellation, ConstellationLike
from .model.link import TRANSMIT_SNR_RANGE_DB, at_unit_power
from .model.study_links import narrowband_link
from .precoding.narrowband import constructive_samples, linear_weights, narrowband_scheme
from .precoding.plugins.protocol import PrecoderName
from .precoding.plugins.user_class import UserClass
from .precoding.registry import user_class_of
from .processor import cores

__all__ = ["precode"]

MAX_RESULT_BYTES = 1 << 32


def precode(
    H: ArrayLike,
    s: ArrayLike,
    scheme: PrecoderName = "slp",
    constellation: ConstellationLike = "qpsk",
    snr_db: ArrayLike | None = None,
    threads: int | None = None,
) -> Complexes:
    r"""Precode symbol vectors for a batch of flat channels.

    Each column :math:`\mathbf{s}` of `s` gives one transmit vector

    .. math::

        \mathbf{x} = \mathbf{H}^H (\mathbf{H}\mathbf{H}^H + \lambda \mathbf{I})^{-1} \mathbf{u}.

    The linear schemes take :math:`\mathbf{u} = \mathbf{s}`. The symbol-level schemes let each
    symbol move within its constructive region :math:`\mathcal{R}(s_k)`, which holds the values
    that are at least as far from every decision boundary as :math:`s_k` is:

    .. math::

        \mathbf{u} = \underset{u_k \in \mathcal{R}(s_k)}{\arg\min}\;
        \mathbf{u}^H (\mathbf{H}\mathbf{H}^H + \lambda \mathbf{I})^{-1} \mathbf{u}.

    The four schemes are:

    - `"linear-zf"` or `"zf"`: zero forcing. It is linear, with :math:`\lambda = 0`.
    - `"rzf"`: regularised zero forcing. It is linear, with :math:`\lambda = K\sigma^2 / P`.
    - `"slp"`: symbol-level precoding, with :math:`\lambda = 0`. It gives the :math:`\mathbf{x}` of
      least energy that puts every noiseless received symbol in its region.
    - `"ci-mmse"`: constructive interference with minimum mean squared error. It is symbol-level,
      with :math:`\lambda = K\sigma^2 / P`.

    The result is not normalised: it aims at :math:`\mathbf{H}\mathbf{x} = \mathbf{u}`. Scale it to
    the power :math:`P` yourself, per symbol vector or per block.

    Parameters
    ----------
    H : array_like, shape (..., K, N)
        The channel matrices, for at most 128 users and 256 antennas. Only `"rzf"` and `"ci-mmse"`
        accept more users than antennas, or a singular channel.
    s : array_like, shape (..., K, L)
        L symbol vectors per channel. For the symbol-level schemes, they must be points of
        `constellation`, such as those of `Link.points`.
    scheme : str or class
        One of the names above, or your own precoder (see `PrecoderProtocol`). Your class gets one
        instance per channel matrix. Its `receive` method is not called here.
    constellation : str or array_like
        The name of a constellation, as in `Link`, or a list of points.
    snr_db : float or array_like, optional
        :math:`P / \sigma^2` in dB, which `"rzf"` and `"ci-mmse"` require. An array is broadcast
        against the leading axes of `H` and `s`.
    threads : int, optional
        The number of threads. By default, one per processor core is used.

    Returns
    -------
    numpy.ndarray, shape (..., N, L)
        The complex transmit vectors. The leading axes are those of `H`, `s` and `snr_db`,
        broadcast together.

    Examples
    --------
    Symbol-level precoding never needs more energy than zero forcing:

    >>> import numpy as np
    >>> from gnuradio import ftnslp
    >>> rng = np.random.default_rng(0)
    >>> H = rng.normal(size=(100, 4, 4)) + 1j * rng.normal(size=(100, 4, 4))
    >>> s = rng.choice(ftnslp.Link(constellation="qpsk").points, (100, 4, 16))
    >>> zf = ftnslp.narrowband.precode(H, s, "zf")
    >>> slp = ftnslp.narrowband.precode(H, s, "slp")
    >>> slp.shape, np.allclose(H @ zf, s)
    ((100, 4, 16), True)
    >>> saving_db = 20 * np.log10(np.linalg.norm(zf, axis=1) / np.linalg.norm(slp, axis=1))
    >>> print(f"{saving_db.mean():.1f} dB on average, {abs(saving_db.min()):.1f} dB at least")
    2.5 dB on average, 0.0 dB at least
    """
    h, symbols = _matrices("H", H, "K, N"), _matrices("s", s, "K, L")
    users = whole("K, the number of users,", h.shape[-2], 1, MAX_STUDY_USERS)
    antennas = whole("N, the number of antennas,", h.shape[-1], 1, MAX_STUDY_ANTENNAS)
    snrs_db = _checked_snrs(snr_db)
    batch = _batch_shape(h, symbols, snrs_db)
    threads = cores() if threads is None else whole("threads", threads, 1, 256)
    key = constellations.canonical(constellation)
    if user_class := user_class_of(scheme):
        return _precode_by_class(user_class, h, symbols, key, snrs_db, batch)
    ours = narrowband_scheme(scheme, users, antennas)
    regularisation: np.ndarray = np.zeros(())
    if ours.regularised:
        if snrs_db is None:
            raise ValueError(f'the scheme "{scheme}" needs snr_db, which is P/σ² in dB')
        regularisation = users * 10 ** (-snrs_db / 10)
    elif snrs_db is not None:
        regularisation = np.zeros(snrs_db.shape)
    if not ours.moves_points:
        return linear_weights(h, regularisation, threads) @ symbols
    points = constellations.constellation(key)
    labels, scale = _labels(symbols, points, key)
    samples = constructive_samples(h, labels, points, regularisation, threads)
    samples *= scale
    return samples


def _matrices(name: str, values: ArrayLike, axes: str) -> Complexes:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be an array of numbers")
    if array.ndim < 2:
        raise ValueError(f"{name} must have shape (…, {axes}), not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity")
    return array.astype(complex, copy=False)


def _checked_snrs(snr_db: ArrayLike | None) -> Reals | None:
    if snr_db is None:
        return None
    values, (low, high) = np.asarray(snr_db), TRANSMIT_SNR_RANGE_DB
    if values.dtype.kind not in "iuf" or not np.all((low <= values) & (values <= high)):
        raise ValueError(f"snr_db must be a number, or an array of them, from {low} to {high}")
    return values.astype(float)


def _batch_shape(h: Complexes, symbols: Complexes, snrs_db: Reals | None) -> tuple[int, ...]:
    shapes = f"H has shape {h.shape} and s has shape {symbols.shape}"
    if h.shape[-2] != symbols.shape[-2]:
        raise ValueError(f"{shapes}, but they must be (…, K, N) and (…, K, L), with the same K")
    try:
        batch = np.broadcast_shapes(
            h.shape[:-2], symbols.shape[:-2], () if snrs_db is None else snrs_db.shape
        )
    except ValueError:
        raise ValueError(f"{shapes}: their leading axes, and snr_db's, must broadcast") from None
    if (size := 16 * math.prod(batch) * h.shape[-1] * symbols.shape[-1]) > MAX_RESULT_BYTES:
        raise ValueError(
            f"x would take {size / 2**30:.3g} GiB, over the limit of {MAX_RESULT_BYTES >> 30} GiB: "
            "precode the batch in parts"
        )
    return batch


def _labels(symbols: Complexes, points: Constellation, key: Any) -> tuple[Integers, float]:
    """Points of the user's own may keep their scale, which is returned too."""
    scale = 1.0 if isinstance(key, str) else math.sqrt(np.mean(np.abs(key) ** 2))
    for each in dict.fromkeys([scale, 1.0]):
        try:
            return points.labels(symbols if each == 1 else symbols / each), each
        except ValueError:
            pass
    raise ValueError(
        "s must hold points of the constellation. Take them from "
        "ftnslp.Link(constellation=…).points, or give your own list of points as constellation"
    )


def _precode_by_class(
    user_class: UserClass,
    h: Complexes,
    symbols: Complexes,
    constellation: ConstellationLike,
    snrs_db: Reals | None,
    batch: tuple[int, ...],
) -> Complexes:
    (users, antennas), length = h.shape[-2:], symbols.shape[-1]
    h, symbols = (np.broadcast_to(each, batch + each.shape[-2:]) for each in (h, symbols))
    link = narrowband_link(
        users=users,
        antennas=antennas,
        subcarriers=length or 1,
        constellation=constellation,
        target_sinr_db=0,
    )
    samples = np.empty((*batch, antennas, length), complex)
    for index in np.ndindex(batch) if length else ():
        if snrs_db is not None:
            link = link.replace(transmit_snr_db=float(np.broadcast_to(snrs_db, batch)[index]))
            link = at_unit_power(link)
        instance = user_class.make_for_matrix(link, h[index])
        samples[index] = user_class.precode_all(instance, link, symbols[index][None].copy())[0]
    return samples
