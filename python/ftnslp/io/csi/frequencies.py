"""The baseband frequencies of a stored response."""

import re

import numpy as np

from ...model.checks import choice, letters, real
from .values import MIN_TO_JUDGE, doubt

MAX_FREQUENCIES = 16384
ORDERS = ("centred", "dc-first", "no-dc", "from-0")
WIFI_SPACING, INTEL_SUBCARRIERS = 312.5e3, np.r_[-28:-1:2, -1, 1:28:2, 28]
INTEL_NOTE = (
    "the 30 subcarriers are assumed to be those of an Intel 5300 card at 20 MHz, from −28 to 28; "
    "for 40 MHz, give --csi-subcarriers=-58:-2:4,2:58:4"
)
_WIFI_COUNTS = (30, 52, 56, 114, 242, 484, 996)
_HINT = f"give --csi-subcarriers: {', '.join(ORDERS)}, or their numbers, such as -58:-2,2:58"


def subcarrier_numbers(order: object, count: int) -> np.ndarray:
    """The numbers of `count` subcarriers, from a word of `ORDERS` or from ranges."""
    text = ",".join(map(str, order)) if isinstance(order, list | tuple | np.ndarray) else str(order)
    if re.fullmatch(r"[-+\d:, ]+", text):
        ranges = [_numbers(each) for each in text.split(",")]
        if (listed := sum(map(len, ranges))) != count:
            raise ValueError(
                f"--csi-subcarriers lists {listed} subcarriers, but the file has {count} values "
                "per user and antenna"
            )
        return np.concatenate(ranges)
    centred = np.arange(count) - count // 2
    return {
        "centred": centred,
        "dc-first": np.fft.ifftshift(centred),
        "no-dc": centred + (centred >= 0),
        "from-0": np.arange(count),
    }[choice("order of subcarriers", text, ORDERS)]


def is_intels(numbers: np.ndarray, spacing: float, order: object) -> bool:
    """Whether `no-dc` was given for the 30 groups that an Intel 5300 reports of Wi-Fi's 56."""
    is_word = isinstance(order, str) and letters(order) == "nodc"
    return is_word and len(numbers) == len(INTEL_SUBCARRIERS) and spacing == WIFI_SPACING


def doubt_centred(values: np.ndarray) -> None:
    """Warn where a response that is taken to rise evenly through 0 seems not to."""
    count, middle = values.shape[-1], (values.shape[-1] + 1) // 2
    if count < MIN_TO_JUDGE:
        return
    rows = values.reshape(-1, count)[:256]
    steps = np.sum(np.abs(np.diff(rows[:, middle - 4 : middle + 4])) ** 2, axis=0)
    null = np.count_nonzero(rows, axis=0) == 0
    jumps = steps[3] > 2.5 * np.delete(steps, 3).max() and not null[middle - 1 : middle + 1].any()
    # The band's unused edges are wider than the gap at DC.
    edges = np.argmin(null) + np.argmin(null[::-1])
    gap = np.argmin(null[middle:]) + np.argmin(null[middle - 1 :: -1])
    if gap > max(int(edges), 1):
        doubt(
            "the unused subcarriers are in the middle, which suggests that DC is stored first. If "
            "it is, give --csi-subcarriers dc-first; if not, give --csi-subcarriers centred"
        )
    elif jumps:
        doubt(
            "the response has a jump at its middle, which suggests that DC is stored first or is "
            f"omitted: {_HINT}"
        )
    elif count in _WIFI_COUNTS:
        doubt(
            f"the {count} subcarriers are assumed to be evenly spaced, but Wi-Fi omits the "
            f"subcarrier at DC: {_HINT}"
        )


def carrier_of(frequencies: np.ndarray, given: object, stored: list[float]) -> float:
    """What to take from `frequencies` to reach baseband. `stored` are scalars that may say."""
    if given is not None:
        return real("carrier", given, 0, 1e15)
    low, high = frequencies.min(), frequencies.max()
    if low < 0 or low == high:
        return 0.0
    if inside := [each for each in stored if low < each < high]:
        return inside[0]
    # An even count has its carrier half a step from the middle. Carriers are round numbers.
    half = np.median(np.diff(np.unique(frequencies))) / 2
    middle = (low + high) / 2
    nearest = frequencies[np.abs(frequencies - middle - half / 2).argmin()]
    if low == 0:
        return float(nearest)
    candidates = (
        [middle, nearest, middle - half] if abs(nearest - middle) < 1.5 * half else [middle]
    )
    return float(min(candidates, key=lambda each: len(f"{each:.0f}".rstrip("0"))))


def _numbers(text: str) -> range:
    match = re.fullmatch(r"([-+]?\d{1,6})(?::([-+]?\d{1,6})(?::([1-9]\d*))?)?", text.strip())
    if not match:
        raise ValueError(f'"{text}" is not a subcarrier, FIRST:LAST or FIRST:LAST:STEP')
    return range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
