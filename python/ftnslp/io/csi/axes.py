"""What each axis of a stored channel runs over."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...model.checks import MAX_ANTENNAS, MAX_TAPS, choice
from .arrays import check_size
from .names import short
from .values import doubt, looks_like_response

AXES = ("snapshot", "user", "antenna", "tap")
SNAPSHOTS_LAST = (*AXES[1:], AXES[0])
AXES_HINT = "say what its axes are with --csi-axes (axes= in Python), such as tap,user,antenna"
MANY_ANTENNAS = 16  # more than these, in a bare array, are as likely to be subcarriers
MIN_LINKS = 12  # fewer say too little of a delay profile
_WORDS = {
    **dict.fromkeys(("snapshot", "packet", "time", "batch"), "snapshot"),
    **dict.fromkeys(("user", "rx", "receive"), "user"),
    **dict.fromkeys(("antenna", "tx", "transmit"), "antenna"),
    **dict.fromkeys(("tap", "path", "subcarrier", "frequency"), "tap"),
    "part": "part",
}
_SIONNA_LINKS = ["user", "user", "antenna", "antenna"]
Shape = tuple[int, ...]


def given_axes(axes: str | None) -> tuple[list[str] | None, str | None]:
    """The axes in `--csi-axes`, and the kind of CSI that their names imply."""
    if axes is None:
        return None, None
    words = [choice("axis", word, _WORDS) for word in str(axes).split(",")]
    kind = "response" if {"subcarrier", "frequency"} & set(words) else None
    return [_WORDS[word] for word in words], kind


def known_layout(
    name: str, shape: Shape, kind: str, along: Shape | None, matlab: bool
) -> tuple[str, list[str]] | None:
    """The program that writes such an array, and its axes. `along` is its vector's shape."""
    own, rank, padded = short(name), len(shape), (*shape, 1, 1, 1)
    batch = ["snapshot"] * (rank == 7)
    if own in ("a", "hfreq", "htime", "cfr", "taps") and rank in (6, 7):
        last = ["tap", "snapshot"] if own == "a" else ["snapshot", "tap"]
        return "Sionna", [*batch, *_SIONNA_LINKS, *last]
    if kind != "paths" or along is None:
        return None
    if own == "a" and rank == 5:
        return "Sionna", [*_SIONNA_LINKS, "tap"]
    theirs = matlab or name.endswith("pathGains") or shape[-1] != along[-1]
    if own == "pathgains" and rank <= 4 and theirs and padded[1] == math.prod(along):
        return "MATLAB's channel models", ["snapshot", "tap", "antenna", "user"]
    if own == "coeff" and matlab and rank <= 4 and padded[2] in along:
        return "QuaDRiGa", list(SNAPSHOTS_LAST)
    return None


def bare_order(name: str, shape: Shape, length: int | None, matlab: bool) -> list[str]:
    """The axes of an array that only its shape, and its vector's `length`, describe."""
    readings = _readings(shape, length, matlab)
    possible = [order for order in readings if _possible(order, shape, length)]
    if not possible and 1 in shape:
        long = tuple(size for size in shape if size > 1)
        for order in _readings(long, length, matlab):
            if _possible(order, long, length) and (len(long) > 2 or len(shape) > 4):
                names = iter(order)
                possible.append([next(names) if size > 1 else "snapshot" for size in shape])
    if len(possible) > 1:
        options = " or ".join(",".join(order) for order in possible)
        raise ValueError(f"{name} has shape {shape}, which may be {options}: {AXES_HINT}")
    if not possible + readings:
        raise ValueError(f"{name} has shape {shape}, not 2 to 4 axes: {AXES_HINT}")
    return (possible or readings)[0]


def doubt_bare_order(name: str, shape: Shape, order: list[str], is_real: bool, timed: bool) -> None:
    """Warn where the usual order gives what other programs' orders would.

    A file is `timed` if it says when its snapshots were taken.
    """
    snapshots, users, antennas, length = sizes(order, shape)
    read = f"{name} has shape {shape}, read as {snapshots} snapshots of {users} users on {antennas}"
    if is_real and len(shape) > 3 and 2 in (shape[0], shape[-1]):
        doubt(
            f"{read} antennas. If one axis holds the real and imaginary parts, name it part in "
            "--csi-axes"
        )
    elif antennas > max(MANY_ANTENNAS, length):
        doubt(f"{read} antennas. If those are subcarriers or taps, {AXES_HINT}")
    elif users == 1 < snapshots and len(shape) == 4 and not timed:
        doubt(
            f"{read} antennas. If the first axis is users, as in DeepMIMO, give --csi-axes "
            "user,user,antenna,subcarrier; if not, snapshot,user,antenna,tap"
        )


def doubt_vector_place(name: str, shape: Shape, order: list[str]) -> None:
    """Warn where the vector shows only its own axis, and the others fit two ways."""
    if len(shape) != 4 or (place := order.index("tap")) not in (0, 2):
        return
    for rest in (AXES[:3], (*AXES[1:3], AXES[0])):
        other = [*rest[:place], "tap", *rest[place:]]
        if _possible(other, shape, None) and sizes(other, shape) != sizes(order, shape):
            _doubt_between(name, shape, order, other)


def doubt_even_taps(name: str, array: np.ndarray, order: list[str]) -> None:
    """Warn where what is read as taps has the same power all along, as antennas would."""
    shape = array.shape
    other = {3: AXES[:3], 4: SNAPSHOTS_LAST}.get(len(shape))
    if not (other and order[-1] == "tap" and shape[-1] > 1 and _possible(other, shape, None)):
        return
    if len(shape) == 3:
        is_likely = shape[1] == shape[2] or shape[0] * shape[1] >= MIN_LINKS
    else:
        is_likely = not _is_even(array, 2) and array.size >= MIN_LINKS * max(shape[2:])
    if is_likely and _is_even(array, len(shape) - 1) and not looks_like_response(array):
        _doubt_between(name, shape, order, other)


def swap_hint(order: list[str], last: str) -> str:
    """For a channel that was measured the other way round."""
    words = {"user": "tx", "antenna": "rx", "tap": last}
    swapped = ",".join(words.get(each, each) for each in order)
    return f". If the side with more antennas should be the transmitter, give --csi-axes {swapped}"


def _is_even(array: np.ndarray, axis: int) -> bool:
    """Whether the mean power differs along `axis` by little more than Rayleigh fading makes it."""
    with np.errstate(all="ignore"):
        powers = np.abs(np.moveaxis(array, axis, 0).reshape(array.shape[axis], -1)) ** 2
        profile = powers.mean(axis=1, dtype=float)
        return bool(profile.var() < max(3 / powers.shape[1], 0.05) * profile.mean() ** 2)


def _doubt_between(name: str, shape: Shape, order: list[str], other: Sequence[str]) -> None:
    doubt(
        f"{name} has shape {shape}, and is read as {','.join(order)}, but {','.join(other)} fits "
        "as well: give one of them as --csi-axes (axes= in Python)"
    )


def sizes(order: Sequence[str], shape: Shape) -> list[int]:
    """Snapshots, users, antennas and the last axis. Axes of one name are merged."""
    pairs = list(zip(order, shape, strict=False))  # MATLAB drops trailing axes of length 1
    return [math.prod(size for name, size in pairs if name == axis) for axis in AXES]


def arranged(array: np.ndarray, order: list[str]) -> np.ndarray:
    """`array` as (snapshots, K, N, last)."""
    places = sorted(range(array.ndim), key=lambda place: AXES.index(order[place]))
    return np.ascontiguousarray(array.transpose(places)).reshape(sizes(order, array.shape))


def spread_delays(delays: np.ndarray, shape: Shape, order: list[str], sionna: bool) -> np.ndarray:
    """Delays that differ by link or snapshot, in the `shape` of the gains."""
    if sionna and len(shape) > 5 and delays.ndim == len(shape) - 3:  # all antennas share them
        delays = delays[..., None, :, None, :]
    if sionna and delays.shape == shape[: delays.ndim]:
        return np.broadcast_to(
            delays.reshape(delays.shape + (1,) * (len(shape) - delays.ndim)), shape
        )
    if sionna and delays.ndim == len(shape) - 1:
        delays = delays[..., None]
    if delays.ndim == len(shape) and all(
        size in (1, full) for size, full in zip(delays.shape, shape, strict=True)
    ):
        return np.broadcast_to(delays, shape)
    long = [size for size in delays.shape if size > 1]
    readings = [
        np.broadcast_to(delays.reshape([n if i in at else 1 for i, n in enumerate(shape)]), shape)
        for at in itertools.combinations(range(len(shape)), len(long))
        if [shape[i] for i in at] == long
        and all(i in at for i, size in enumerate(shape) if order[i] == "tap" and size > 1)
    ]
    if not readings:
        raise ValueError(
            f"delays of shape {delays.shape} do not match gains of shape {shape}: store one delay "
            "per path"
        )
    if any((each != readings[0]).any() for each in readings[1:]):
        doubt(
            f"delays of shape {delays.shape} match gains of shape {shape} in several ways, so the "
            "earliest matching axes are used. To be explicit, store the delays with the same axes "
            "as the gains, with length 1 on each axis that shares them"
        )
    return readings[0]


def shared_delays(gains: np.ndarray, delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gains on delays (paths,) that all links share, or (snapshots, paths) if those change.

    Paths of zero gain are padding, and are left out.
    """
    live = gains != 0
    if not live.any():
        return gains[..., :1], np.zeros(1)
    if delays.ndim == 1:
        kept = live.any(axis=(0, 1, 2))
        return (gains, delays) if kept.all() else (gains[..., kept], delays[kept])
    lists = [np.unique(each[used]) for each, used in zip(delays, live, strict=True)]
    count = max(map(len, lists))
    if count > MAX_TAPS:
        raise ValueError(
            f"one snapshot has {count} different delays over all users and antennas, over the "
            f"limit of {MAX_TAPS}"
        )
    check_size((*gains.shape[:3], count))
    merged, shared = np.zeros((*gains.shape[:3], count), complex), np.zeros((len(gains), count))
    for snapshot, (own, used) in enumerate(zip(lists, live, strict=True)):
        users, antennas, _ = np.nonzero(used)
        places = np.searchsorted(own, delays[snapshot][used])
        np.add.at(merged[snapshot], (users, antennas, places), gains[snapshot][used])
        shared[snapshot] = np.pad(own, (0, count - len(own)), "edge") if len(own) else 0
    return merged, shared if np.ptp(shared, axis=0).any() else shared[0]


def _readings(shape: Shape, length: int | None, matlab: bool) -> list[list[str]]:
    if not 2 <= len(shape) <= 4:
        return []
    usual = {2: AXES[1:3], 3: AXES[1:], 4: AXES}[len(shape)]
    readings = [list(usual)]
    if len(shape) == 4 and matlab:
        readings.append(list(SNAPSHOTS_LAST))
    if length == 1 and len(shape) == 3 and shape[2] > 1:
        return [list(AXES[:3])]
    if length is None or len(shape) == 2:
        return readings
    # The frequencies or delays show which axis is theirs.
    fitting = [order for order in readings if shape[order.index("tap")] == length]
    moved = [[*usual[:i], "tap", *usual[i:-1]] for i, size in enumerate(shape) if size == length]
    if moved == [["snapshot", "user", "tap", "antenna"]] and _possible(
        SNAPSHOTS_LAST, shape, length
    ):
        moved = [list(SNAPSHOTS_LAST)]  # no known program puts this axis between the two ends'
    return fitting or moved or readings


def _possible(order: Sequence[str], shape: Shape, length: int | None) -> bool:
    _, users, antennas, last = sizes(order, shape)
    return users <= antennas <= MAX_ANTENNAS and length in (None, last)
