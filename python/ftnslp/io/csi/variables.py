"""Which of a file's arrays is the channel, and which gives its delays or frequencies."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...model.checks import MAX_LISTED, unknown
from .arrays import Stored
from .names import is_channel, named_kind, part_of, short, vector_meaning
from .timing import timing_names
from .values import MAGNITUDES, NO_PHASE, PHASES, are_a_pair, doubt, joined

KIND_OF = {"delays": "paths", "frequencies": "response", "subcarriers": "response"}
LONGEST_USUAL_DELAY = 1e-3  # seconds
_CARRIERS = {"fc", "fchz", "f0", "carrier", "carrierhz", "carrierfreq", "carrierfrequency"}
_CARRIERS |= {"centerfreq", "centerfrequency", "centrefrequency", "carrierfrequencyhz"}
Arrays = dict[str, Stored]


class Vector(NamedTuple):
    """The array that the channel's last axis runs over."""

    name: str
    meaning: str
    unit: str | None


def with_pairs(arrays: Arrays) -> Arrays:
    """`arrays`, and the complex ones that pairs such as H_real and H_imag make."""
    groups: dict[str, dict[str, Stored]] = {}
    for name, stored in arrays.items():
        if (part := part_of(name)) and math.prod(stored.shape) > 1:
            groups.setdefault(part[0], {})[part[1]] = stored
    result = dict(arrays)
    for whole, parts in groups.items():
        shapes = {each.shape for each in parts.values()}
        if are_a_pair(parts) and len(shapes) == 1:
            pair = Stored(shapes.pop(), partial(_joined, parts), tuple(parts))
            result.setdefault(whole or "channel", pair)
    return result


def choose_channel(arrays: Arrays, variable: str | None) -> str:
    """The name of the channel's array."""
    if variable is not None:
        if variable not in arrays:
            raise unknown("variable", variable, arrays)
        return variable
    others = [name for name in arrays if not vector_meaning(name)]
    if not others:
        raise ValueError(
            "it holds no array of numbers (objects and pickles are never loaded, and the arrays "
            "in a cell must have one shape)"
        )
    long = [name for name in others if math.prod(arrays[name].shape) > 1]
    has_tau = any(short(name) == "tau" for name in arrays)
    named = [name for name in long if is_channel(name) or (has_tau and short(name) == "a")]
    candidates = (
        [name for name in named if not arrays[name].parts]
        or named
        or [name for name in long if arrays[name].parts]
        or [
            name
            for name in others
            if is_channel(name) and not any(_rank(arrays[n]) > 1 for n in long)
        ]
        or [name for name in long if _rank(arrays[name]) > 1]
        or long
        or others
    )
    if len(candidates) > 1:
        found = ", ".join(f"{name} {arrays[name].shape}" for name in others[:MAX_LISTED])
        found += f" and {len(others) - MAX_LISTED} more" * (len(others) > MAX_LISTED)
        raise ValueError(f"found {found}: choose one with --csi-variable (variable= in Python)")
    return candidates[0]


def check_whole(name: str, values: np.ndarray) -> None:
    """Refuse real values whose name says that they are only a part."""
    part = None if np.iscomplexobj(values) else part_of(name)
    if part and part[1] in MAGNITUDES:
        raise ValueError(f"{name} holds magnitudes alone: {NO_PHASE}")
    if part and part[1] in PHASES:
        raise ValueError(f"{name} holds phases alone: store complex values, or the magnitude too")
    if part:
        doubt(
            f"{name} seems to be only the real or the imaginary part of complex values, and the "
            "other part is assumed to be zero: store both parts"
        )


def choose_vector(arrays: Arrays, name: str, kind: str | None, adopt: bool) -> Vector | None:
    """What lies beside `name` for that `kind`. With `adopt`, a vector of any name may serve."""
    shape, found = arrays[name].shape, []
    for each, stored in arrays.items():
        meaning = vector_meaning(each) if each != name else None
        if meaning and kind in (None, KIND_OF[meaning[0]]) and 0 not in stored.shape:
            vector = Vector(each, *meaning)
            if _rank(stored) or _is_single_delay(arrays, name, vector, kind):
                found.append(vector)
    # Each of these narrows the choice, unless it would leave nothing.
    for preferred in (
        lambda each: KIND_OF[each.meaning] == named_kind(name),
        lambda each: {*arrays[each.name].shape} - {1} <= {*shape},
        lambda each: each.name.rpartition(".")[0] == name.rpartition(".")[0],
        lambda each: each.meaning != "subcarriers",
    ):
        found = list(filter(preferred, found)) or found
    if len(found) > 1:
        raise ValueError(
            f"found {' and '.join(each.name for each in found)} beside {name}, and only one of "
            "them can be used: give --csi-kind taps, paths or response (kind= in Python), and "
            "keep only one variable of delays or frequencies for that kind"
        )
    if found or kind == "taps":
        return found[0] if found else None
    unused = [
        each
        for each, stored in arrays.items()
        if each != name and _rank(stored) == 1 and max(stored.shape) in shape
    ]
    if len(shape) == 4 and shape[0] != shape[-1] and not (kind and adopt and len(unused) == 1):
        unused = [each for each in unused if each not in timing_names(arrays, shape[0])]
    if kind and adopt and len(unused) == 1:
        return Vector(unused[0], "delays" if kind == "paths" else "frequencies", None)
    if unused and not kind and not named_kind(name):
        doubt(
            f"{name} is read as taps, but {unused[0]} is as long as one of its axes: if that holds "
            "delays or frequencies, give --csi-kind paths or response; if not, --csi-kind taps"
        )
    return None


def stored_carriers(arrays: Arrays) -> list[float]:
    """The scalars that are named like a carrier."""
    named = [each for name, each in arrays.items() if short(name) in _CARRIERS]
    return [float(each.load().real.item()) for each in named if math.prod(each.shape) == 1]


def _is_single_delay(arrays: Arrays, name: str, vector: Vector, kind: str | None) -> bool:
    """A scalar is a stray, unless it can only be the delay of a channel with one path."""
    if vector.meaning != "delays":
        return False
    shape, value = arrays[name].shape, abs(arrays[vector.name].load().item())
    listed = "delays" in short(vector.name)
    one_path = len(shape) == 2 or shape[-1:] == (1,) or listed
    return kind == "paths" or (one_path and bool(vector.unit or value < LONGEST_USUAL_DELAY))


def _rank(stored: Stored) -> int:
    return sum(size > 1 for size in stored.shape)


def _joined(parts: dict[str, Stored]) -> np.ndarray:
    return joined({part: stored.read().real for part, stored in parts.items()})
