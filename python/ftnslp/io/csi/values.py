"""Complex values from their parts, and the signs that values are not what they are taken for."""

from collections.abc import Collection

import numpy as np

from ...model.checks import warn_of_link

MAGNITUDES, PHASES = {"magnitude", "decibels"}, {"degrees", "radians", "phase"}
NO_PHASE = "there is no phase, and a precoder needs it: store complex values, or the phase too"
MIN_TO_JUDGE = 16  # values a link


def doubt(message: str) -> None:
    """Warn of a reading that may be wrong."""
    warn_of_link(message, stacklevel=3)


def are_a_pair(parts: Collection[str]) -> bool:
    """Whether these parts make complex values."""
    polar = MAGNITUDES & set(parts) and PHASES & set(parts)
    return len(parts) == 2 and bool(polar or set(parts) == {"real", "imag"})


def joined(parts: dict[str, np.ndarray]) -> np.ndarray:
    """The complex values of a pair of parts."""
    if "real" in parts:
        return parts["real"] + 1j * parts["imag"]
    (unit,) = PHASES & parts.keys()
    phase = parts[unit].astype(float)
    if unit == "phase":
        unit = "degrees" if np.abs(phase).max(initial=0) > 2 * np.pi + 0.01 else "radians"
        doubt(
            f"the phase has no unit, and is assumed to be in {unit}: name it phase_deg or phase_rad"
        )
    if "magnitude" in parts and (parts["magnitude"] < 0).any():
        raise ValueError("some magnitudes are negative: if they are decibels, name them mag_db")
    with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is refused later
        size = parts["magnitude"] if "magnitude" in parts else 10 ** (parts["decibels"] / 20)
        return size * np.exp(1j * (np.radians(phase) if unit == "degrees" else phase))


def looks_like_response(values: np.ndarray) -> bool:
    """Whether energy fills the last axis, and gathers in its transform. Taps do the opposite."""
    if values.shape[-1] < MIN_TO_JUDGE:
        return False
    rows = values.reshape(-1, values.shape[-1])[:256]
    rows = rows / (np.abs(rows).max() or 1)
    own, other = (np.sum(np.abs(each) ** 2, axis=0) for each in (rows, np.fft.fft(rows)))
    quarter = len(own) // 4
    own_top, other_top = (
        np.sort(each)[-quarter:].sum() / (each.sum() or 1) for each in (own, other)
    )
    dies_away = own[-quarter:].mean() < own.mean() / 4 and own.argmax() < quarter / 2
    return bool(other_top > max(0.8, own_top) and own_top < 0.8 and not dies_away)


def check_real(name: str, values: np.ndarray, is_response: bool, kind_given: bool) -> None:
    """Refuse real `values` that must be magnitudes, and doubt those that may be."""
    varies = np.ptp(values.real, axis=-1).any()
    if varies and (is_response or (not kind_given and looks_like_response(values))):
        other = "" if is_response else ". If they are real taps, give --csi-kind taps"
        raise ValueError(
            f"{name} holds real numbers, like magnitudes: {NO_PHASE}. If an axis holds the real "
            f"and imaginary parts, call it part in --csi-axes{other}"
        )
    if not kind_given and not is_response and values.all() and np.ptp(values.real):
        doubt(
            f"{name} holds real numbers, which are read as gains with no imaginary part. If they "
            "are magnitudes, the result is wrong, because they have no phase. If they are gains, "
            "give --csi-kind to confirm it"
        )
