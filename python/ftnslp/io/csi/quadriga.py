"""The HDF5 files that quadriga-lib writes: a group per channel, and in it one per snapshot."""

import re
from functools import partial

import numpy as np

from .arrays import Stored

_PART = re.compile(r"channel_(\d+)\.(?:Snap_(\d+)\.)?coeff_re")


def gathered(arrays: dict[str, Stored]) -> dict[str, Stored] | None:
    """`coeff` and `delay` as (receive, transmit, path, snapshot), or None for any other file.

    Each receiving antenna of each channel is a user.
    """
    found = [match for name in arrays if (match := _PART.fullmatch(name))]
    if not (found and {"ChannelDims", "Order"} <= arrays.keys()):
        return None
    shapes = {int(match[1]): arrays[match[0]].shape for match in found}  # path, transmit, receive
    if len({shape[1:2] for shape in shapes.values()}) > 1 or {*map(len, shapes.values())} != {3}:
        raise ValueError("its channels do not all have the same number of transmit antennas")
    firsts, users = {}, 0
    for number in np.ravel(arrays["Order"].load()).tolist():
        if number in shapes:
            firsts[number], users = users, users + shapes[number][2]
    places = {
        match[0].removesuffix("coeff_re"): (firsts[int(match[1])], int(match[2] or 0))
        for match in found
        if int(match[1]) in firsts
    }
    paths, antennas, _ = np.max([arrays[match[0]].shape for match in found], axis=0).tolist()
    shape = users, antennas, paths, 1 + max((each for _, each in places.values()), default=0)
    read = partial(_read, arrays, places, shape)
    return {name: Stored(shape, partial(read, name)) for name in ("coeff", "delay")}


def _read(
    arrays: dict[str, Stored], places: dict[str, tuple[int, int]], shape: tuple[int, ...], name: str
) -> np.ndarray:
    result = np.zeros(shape, complex if name == "coeff" else float)
    for group, (first, snapshot) in places.items():
        paths, _, users = arrays[f"{group}coeff_re"].shape
        if name == "coeff":
            values = arrays[f"{group}coeff_re"].load() + 1j * arrays[f"{group}coeff_im"].load()
        else:  # all antennas may share them
            values = arrays[f"{group}delay"].load()
        result[first : first + users, :, :paths, snapshot] = values.T
    return result
