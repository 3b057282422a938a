"""The textbook model of precoding: y = Hx + n, with no pulse and SNR = P/σ².

It needs no GNU Radio.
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
    """Precode symbol vectors for flat channels."""
    h, symbols = _matrices("H", H, "K, N"), _matrices("s", s, "K, L")
    users = whole("K, the number of users,", h.shape[-2], 1, MAX_STUDY_USERS)
    antennas = whole("N, the number of antennas,", h.shape[-1], 1, MAX_STUDY_ANTENNAS)
    snrs_db = _checked_snrs(snr_db)
    batch = _batch_shape(h, symbols, snrs_db)
    threads = cores() if threads is None else whole("threads", threads, 1, 256)
    key = constellations.canonical(constellation)
    if user_class := user_class_of(scheme):
        return _precode_by_class(user_class, h, symbols, key, snrs_db, batch)
    ours, regularisation = narrowband_scheme(scheme, users, antennas), np.zeros(())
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
