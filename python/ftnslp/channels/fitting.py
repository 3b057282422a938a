"""Finding physical paths behind a measured response or estimated taps."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..kernel import channels as native
from ..model import pulse
from ..model.arrays import ArrayLike, Complexes, Reals
from ..model.checks import real, warn_of_link
from ..model.link import Link, padding_of
from .paths import Paths, check_shape, checked_taps, finite_array

MAX_CANDIDATES = 512  # delays on the grid that a fit chooses from
POOR_FIT_DB = -15.0  # what paths leave unexplained, over the response
NULL = 1e-6  # a subcarrier this far under the strongest, on every link, was not measured
MANY_FREQUENCIES = 2048  # more are taken a piece at a time, for the memory
MARGIN = 8  # the taps just outside those that are given are zero, and must stay so
ROUNDS = 12  # twice as many where the noise must be learnt too


def paths_from_response(link: Link, response: ArrayLike, frequencies: ArrayLike) -> Paths:
    r"""Fit physical paths to a measured frequency response.

    The function finds a small set of delays :math:`\tau_p`, shared by all users and antennas, and
    gains :math:`g_{k,n,p}` such that

    .. math:: H_{k,n}(f) \approx \sum_p g_{k,n,p}\,e^{-j 2\pi f \tau_p}.

    It uses sparse Bayesian learning. Energy that is spread evenly over all delays is treated as
    measurement noise and is removed. Subcarriers that are zero for all users and antennas are
    ignored.

    Parameters
    ----------
    link : Link
        The link, whose occupied band the frequencies must cover.
    response : array_like, shape (K, N, F)
        The complex frequency response :math:`H_{k,n}(f)`.
    frequencies : array_like, shape (F,)
        At least 4 baseband frequencies in Hz. They may be unevenly spaced and may have gaps.

    Returns
    -------
    Paths
        The fitted gains, with shape (K, N, paths), and delays in seconds.

    Warns
    -----
    LinkWarning
        If the error of the fit is above −15 dB, relative to the energy of the response.

    Examples
    --------
    >>> import numpy as np
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link(users=1, antennas=1)
    >>> f = np.arange(-28, 29) * 312.5e3
    >>> response = 1 + 0.5 * np.exp(-2j * np.pi * f * 200e-9)  # an echo after 200 ns
    >>> paths = ftnslp.paths_from_response(link, response.reshape(1, 1, -1), f)
    >>> fitted = paths.gains @ np.exp(-2j * np.pi * np.outer(paths.delays, f))
    >>> np.allclose(fitted, response, atol=0.01)
    True
    """
    response = finite_array("the CSI's frequency response values", response, complex)
    frequencies = finite_array("the CSI's frequencies", frequencies, float).ravel()
    check_shape(link, response.shape)
    return fit_response(link, response, frequencies)[0]


def fit_response(link: Link, response: Complexes, frequencies: Reals) -> tuple[Paths, Reals]:
    """The same for any number of links, and the frequencies that the fit used."""
    distinct = np.unique(frequencies)
    if len(frequencies) != response.shape[2] or len(distinct) < 4:
        raise ValueError(
            f"the CSI has {response.shape[2]} subcarriers and {len(distinct)} distinct "
            "frequencies: it needs one frequency per subcarrier, and at least 4 distinct "
            "frequencies"
        )
    response, frequencies = _measured(response, frequencies)
    distinct = np.unique(frequencies)
    _check_band(link, distinct)
    spacing = float(np.median(np.diff(distinct)))
    used = np.abs(frequencies) <= max(link.bandwidth, 16 * spacing)
    paths, misfit_db = _fit_response(response[..., used], frequencies[used], spacing)
    if misfit_db > POOR_FIT_DB:
        warn_of_link(poor_fit(misfit_db), stacklevel=3)
    return paths, frequencies[used]


def response_misfit_db(response: Complexes, frequencies: Reals) -> float:
    """The share of a response that paths leave unexplained; NaN if it is too short to fit."""
    response, frequencies = _measured(response, frequencies)
    if len(distinct := np.unique(frequencies)) < 4:
        return math.nan
    # A wide sweep holds more delays than one fit does, so its middle is judged.
    used = np.argsort(np.abs(frequencies))[: MAX_CANDIDATES // 2]
    spacing = float(np.median(np.diff(distinct)))
    return _fit_response(response[..., used], frequencies[used], spacing)[1]


def poor_fit(misfit_db: float) -> str:
    """The warning for a response that paths do not explain."""
    return (
        f"paths explain the response poorly: the error of the fit is {misfit_db:.0f} dB relative "
        "to the response. The measurement is noisy, or its axes or frequencies were misread: "
        "check --csi-axes and --csi-subcarriers"
    )


def _measured(response: Complexes, frequencies: Reals) -> tuple[Complexes, Reals]:
    size = np.abs(response).max(axis=(0, 1))
    live = size > NULL * size.max()
    if len(np.unique(frequencies[live])) < 4:
        return response, frequencies
    return response[..., live], frequencies[live]


def _fit_response(response: Complexes, frequencies: Reals, spacing: float) -> tuple[Paths, float]:
    """The paths, and the dB of the response that they leave, with every user counting alike."""
    if not np.ptp(frequencies if len(frequencies) else [0]):
        raise ValueError(
            "the CSI has too few frequencies within the link's band: check the unit of the "
            "frequencies, and nyquist_period"
        )
    # Delays repeat every 1/spacing, so centre the grid on the strongest: radios add their own.
    step = 1 / (2 * np.ptp(frequencies))
    count = min(math.ceil(1 / (spacing * step)), 4 * MAX_CANDIDATES)
    grid = (np.arange(count) - count // 2) * step
    power = [
        np.sum(np.abs(response @ phasors(-part, frequencies).T) ** 2, axis=(0, 1))
        for part in np.array_split(grid, -(-count // 64))
    ]
    count = min(count, MAX_CANDIDATES)
    delays = grid[np.concatenate(power).argmax()] + (np.arange(count) - count // 3) * step
    shapes = phasors(delays, frequencies)
    gains, kept = _fit(shapes, response, delays, None, 2 * ROUNDS)
    every = np.zeros((*gains.shape[:2], count), complex)
    every[..., kept] = gains
    peak = np.abs(response).max() or 1.0
    left, total = (
        np.sum(np.abs(each / peak) ** 2, axis=(1, 2))
        for each in (response - every @ shapes, response)
    )
    share = np.sum(left[total > 0] / total[total > 0]) / max(np.count_nonzero(total), 1)
    return Paths(gains, delays[kept]), 10 * math.log10(max(share, 1e-15))


def phasors(delays: Reals, frequencies: Reals) -> Complexes:
    """The responses (paths, frequencies) of unit paths."""
    phases = np.outer(-2j * np.pi * delays, frequencies)
    return np.exp(phases, out=phases)


def paths_from_taps(link: Link, taps: ArrayLike, error_db: float = -50.0) -> Paths:
    """The paths that best explain taps at T_s, whose white error is `error_db` under them."""
    return fit_taps(link, checked_taps(link, taps), error_db)


def fit_taps(link: Link, taps: Complexes, error_db: float = -50.0) -> Paths:
    """The same for any number of links."""
    gains, delays, _ = _fit_taps(link, taps, error_db)
    return Paths(gains, delays * link.symbol_period)


def project_taps(link: Link, taps: ArrayLike, error_db: float) -> Complexes:
    r"""Reduce the error of estimated taps, using the known shape of the pulse.

    True taps are a sum of delayed copies of the pulse :math:`\varphi` (see `equivalent_taps`), but
    white estimation noise is not. The function fits a sparse set of paths to the estimate, and
    returns the taps of those paths:

    .. math:: \hat h_{k,n}[i] = \sum_p \hat g_{k,n,p}\,\varphi(i\,T_s - \hat\tau_p).

    This matters most near `Link.min_alpha`. There the true channel has almost no gain at the band
    edge, and a signal at the band edge costs almost no energy. A precoder would rely on any gain
    that the noise appears to add there. `Precoder` calls this function itself if the link's
    `expected_csi_error_db` is set.

    Parameters
    ----------
    link : Link
        The link, which defines the pulse and the symbol period :math:`T_s`.
    taps : array_like, shape (K, N, ν + 1)
        The estimated complex taps.
    error_db : float
        The energy of the estimation error relative to that of the taps, in dB.

    Returns
    -------
    numpy.ndarray, shape (K, N, ν + 1)
        The improved estimate.

    Examples
    --------
    >>> import numpy as np
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link()
    >>> taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link, "flat"))
    >>> noise = np.random.default_rng(0).normal(size=(*taps.shape, 2)) @ [1, 1j]
    >>> noise *= 0.1 * np.linalg.norm(taps) / np.linalg.norm(noise)  # −20 dB
    >>> improved = ftnslp.project_taps(link, taps + noise, error_db=-20)
    >>> bool(np.linalg.norm(improved - taps) < 0.5 * np.linalg.norm(noise))
    True
    """
    gains, _, shapes = _fit_taps(link, checked_taps(link, taps), error_db)
    return gains.real @ shapes + 1j * (gains.imag @ shapes)


def trusted_taps(link: Link, taps: ArrayLike) -> Complexes:
    """`taps`, checked, and projected if the link expects them to be in error."""
    if link.expected_csi_error_db is None:
        return checked_taps(link, taps)
    return project_taps(link, taps, link.expected_csi_error_db)


def _fit_taps(link: Link, taps: Complexes, error_db: float) -> tuple[Complexes, Reals, Reals]:
    """The paths' gains, their delays in T_s, and their own taps."""
    length, error = taps.shape[2], 10 ** (real("error_db", error_db, -120, 20) / 10)
    if length > MAX_CANDIDATES:
        return _deconvolved(link, taps, error)
    delays, shapes = _candidates(length, pulse.spacing(link), link.rolloff)
    values = np.zeros((*taps.shape[:2], length + 2 * MARGIN), complex)
    values[..., MARGIN:-MARGIN] = taps
    rounds = padding_of(link).fit_rounds
    gains, kept = _fit(shapes, values, delays, error / (1 + error) / length, rounds)
    return gains, delays[kept], shapes[kept, MARGIN:-MARGIN]


def _deconvolved(link: Link, taps: Complexes, error: float) -> tuple[Complexes, Reals, Reals]:
    """A path at every tap, by least squares: the sparse fit's grid would be too coarse."""
    times = np.arange(-MARGIN, taps.shape[2] + MARGIN)
    shapes = pulse.matched_response((times - times[:, None]) * pulse.spacing(link), link.rolloff)
    inside = shapes[:, MARGIN:-MARGIN]
    normal = shapes @ shapes.T + error * np.eye(len(times))
    rows = taps.reshape(-1, taps.shape[2])
    parts = np.linalg.solve(normal, inside @ np.concatenate([rows.real, rows.imag]).T).T
    gains = parts[: len(rows)] + 1j * parts[len(rows) :]
    return gains.reshape(*taps.shape[:2], -1), times.astype(float), inside


@functools.lru_cache(maxsize=32)
def _candidates(length: int, spacing: float, rolloff: float) -> tuple[np.ndarray, np.ndarray]:
    times = np.arange(-MARGIN, length + MARGIN)
    delays = np.arange(times[0], times[-1], max(0.5, len(times) / MAX_CANDIDATES))
    return delays, pulse.matched_response((times - delays[:, None]) * spacing, rolloff)


def _check_band(link: Link, frequencies: Reals) -> None:
    covered = 2 * min(-frequencies[0], frequencies[-1])
    if covered <= 0:
        raise ValueError("the CSI's frequencies must be baseband, in Hz on both sides of 0")
    if link.bandwidth > covered * (1 + 1e-9):
        shortest = link.nyquist_period * link.bandwidth / covered
        digit = 10 ** (math.floor(math.log10(shortest)) - 1)
        period = math.ceil(shortest / digit) * digit
        raise ValueError(
            f"the signal is {link.bandwidth / 1e6:.3g} MHz wide, but the CSI covers only "
            f"{covered / 1e6:.3g} MHz: use a nyquist_period of {period * 1e9:.0f} ns or more "
            f"(--nyquist-period {period:.2g})"
        )


def _fit(
    shapes: np.ndarray, values: np.ndarray, delays: Reals, noise: float | None, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fit values (K, N, F) ≈ gains @ shapes, learning one delay profile for all links.

    This is sparse Bayesian learning with MacKay's updates. `noise` is each value's error
    variance over a link's energy; None learns that too. Returns the gains of the shapes that
    are kept, and their indices.
    """
    # Each user is fitted at unit gain, so that a weak one counts as much as a strong one.
    peak = np.abs(values).max() or 1.0
    scale = peak * np.sqrt(np.sum(np.abs(values / peak) ** 2, axis=2).mean(axis=1))[:, None, None]
    if not scale.any():
        return np.zeros((*values.shape[:2], 1)), np.array([np.abs(delays).argmin()])
    data = (values / np.where(scale > 0, scale, 1)).reshape(-1, values.shape[2])
    links, size = np.count_nonzero(scale) * values.shape[1], values.shape[2]
    one_round: Callable[..., Any] = native.complex_sparse_round
    real_shapes = not np.iscomplexobj(shapes)
    if real_shapes:  # then the two parts are two fits, at a quarter of the work each
        one_round, data = native.real_sparse_round, np.concatenate([data.real, data.imag])
    unexplained = 0.0
    if size > MANY_FREQUENCIES:
        shapes, data, unexplained = _condensed(shapes, data)
    strength = np.einsum("pf,pf->p", shapes, shapes.conj()).real
    profile = np.sum(np.abs(data @ shapes.conj().T) ** 2, axis=0) / strength**2
    profile /= profile @ strength
    variance = noise or 1e-2 / size
    if data.shape[1] > len(shapes):  # keep only what paths can make, so that matrices stay small
        basis = np.linalg.qr(shapes.conj().T)[0]
        unexplained = float(np.sum(np.abs(data - data @ basis @ basis.conj().T) ** 2))
        shapes, data = shapes @ basis, data @ basis
    for done in range(rounds):
        if noise is None and done == ROUNDS:
            # By now paths have absorbed the noise, as a floor under the whole profile.
            floor = float(np.median(np.convolve(profile, np.ones(8) / 8, "same")))
            noise = variance = variance + floor * len(profile)
        if done >= rounds - 3:  # drop paths that the noise alone could have made
            energy = profile * strength
            profile *= energy > min(variance * 4 / math.sqrt(links), energy.max() / 100)
        gains, determined, evidence = one_round(shapes, data, profile, variance)
        profile = evidence / links
        if noise is None:
            residual = (unexplained + np.sum(np.abs(data - gains @ shapes) ** 2)) / links
            variance = max(residual / max(size - determined, 1), 1e-7 / size)
    if real_shapes:
        gains = gains[: len(gains) // 2] + 1j * gains[len(gains) // 2 :]
    kept = np.flatnonzero(profile > 0)
    return gains.reshape(*values.shape[:2], -1)[..., kept] * scale, kept


def _condensed(shapes: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Both on a basis of what the shapes span, and the data's energy outside it."""
    pieces = np.array_split(shapes, -(-shapes.shape[1] // MANY_FREQUENCIES), axis=1)
    energies, vectors = np.linalg.eigh(sum(piece @ piece.conj().T for piece in pieces))
    kept = energies > 1e-12 * energies[-1]
    vectors, lengths = vectors[:, kept], np.sqrt(energies[kept])
    inside = (data.conj() @ shapes.T).conj() @ vectors / lengths
    outside = np.sum(np.abs(data) ** 2) - np.sum(np.abs(inside) ** 2)
    return np.ascontiguousarray(vectors * lengths), inside, max(float(outside), 0.0)
