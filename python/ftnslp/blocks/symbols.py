"""Between labels or bytes, and constellation points."""

import numpy as np

from ..model.checks import switch, whole
from ..model.link import Link, alphabet
from ..phy.frames.sequences import pseudo_random
from .runtime.base import Ports, StreamBlock, Tag, checked_link

SCRAMBLER_PERIOD = 65521  # a prime, so that no block length or pattern keeps step with it


def served_users(link: Link, user: int | None) -> list[int]:
    """The users of a receiving block: all, or the one named."""
    if user is None:
        return list(range(checked_link(link).users))
    return [whole("user", user, 0, checked_link(link).users - 1)]


def require_finite(items: np.ndarray) -> np.ndarray:
    """`items`, if none is NaN or infinite."""
    if not np.isfinite(items.view(items.real.dtype)).all():
        raise ValueError("the input contains NaN or infinity")
    return items


class _Scrambler:
    """Adds a pseudo-random label to each, by its place in its user's stream."""

    def __init__(self, link: Link, users: list[int], on: bool) -> None:
        self._points = len(link.points)
        rows = [pseudo_random(f"labels {user}", SCRAMBLER_PERIOD * on) for user in users]
        self._shifts = np.array(rows, np.int16)

    def shifted(self, labels: np.ndarray, first: int, sign: int) -> np.ndarray:
        if not self._shifts.size:
            return labels
        places = np.arange(first, first + labels.shape[1])
        shifts = self._shifts.take(places, axis=1, mode="wrap")
        return ((labels + sign * shifts) % self._points).astype(np.uint8)


class _Repacker:
    """From items of `old` bits to items of `new`, the highest bit first."""

    def __init__(self, streams: int, old: int, new: int) -> None:
        self._old, self._new = old, new
        self._bits: np.ndarray = np.empty((streams, 0), np.uint8)

    def place(self, offset: int) -> int:
        return offset * self._old // self._new

    def push(self, items: np.ndarray, fill: bool = False) -> np.ndarray:
        if self._old == self._new:
            return items
        bits = np.unpackbits(items[..., None], axis=2)[..., 8 - self._old :]
        bits = np.concatenate([self._bits, bits.reshape(len(items), -1)], axis=1)
        bits = np.pad(bits, ((0, 0), (0, -bits.shape[1] % self._new * fill)))
        count = bits.shape[1] // self._new
        whole, self._bits = np.split(bits, [count * self._new], axis=1)
        packed = np.packbits(whole.reshape(len(items), count, self._new), axis=2)
        return packed[..., 0] >> (8 - self._new)


def _label_bits(link: Link, packed: bool) -> int:
    """The bits of a byte that one symbol stands for."""
    points = len(link.points)
    if switch("packed", packed) and points.bit_count() > 1:
        raise ValueError(
            f"packed bytes need a constellation size that is a power of 2, not {points}"
        )
    return points.bit_length() - 1 if packed else 8


class Mapper(StreamBlock):
    """Map bytes to the points of the link's Gray-labelled constellation.

    Parameters
    ----------
    link : Link
        The link settings.
    scramble : bool, default False
        Whether to scramble the labels. This breaks up repeating patterns, which a link near the
        smallest time packing factor α cannot transmit.
    packed : bool, default False
        If true, all 8 bits of each byte are transmitted. Otherwise each byte holds one symbol
        label.

    Notes
    -----
    Inputs: K streams of bytes. A label outside the constellation stops the flowgraph. Outputs: K
    complex streams of points, with unit mean power.
    """

    def __init__(self, link: Link, scramble: bool = False, packed: bool = False) -> None:
        self._users = served_users(link, None)
        super().__init__("ftnslp_mapper", Ports(link.users, np.uint8), Ports(link.users))
        self._points, self._bits = link.points.astype(np.complex64), _label_bits(link, packed)
        self._scrambler = _Scrambler(link, self._users, switch("scramble", scramble))
        self.reset()

    def reset(self) -> None:
        self._repacker = _Repacker(len(self._users), 8, self._bits)

    def route(self, tag: Tag) -> None:
        self.add_tag(tag._replace(offset=self._repacker.place(tag.offset)))

    def process(self, items: np.ndarray) -> np.ndarray:
        return self._mapped(self._repacker.push(items))

    def finish(self) -> np.ndarray:
        return self._mapped(self._repacker.push(np.empty((len(self._users), 0), np.uint8), True))

    def _mapped(self, labels: np.ndarray) -> np.ndarray:
        if labels.max(initial=0) >= len(self._points):
            raise ValueError(
                f"got label {labels.max()}, but the constellation has {len(self._points)} points: "
                "each byte holds one symbol, unless Packed bytes is on"
            )
        return self._points[self._scrambler.shifted(labels, self.worker.made, 1)]


class Demapper(StreamBlock):
    """Decide each received symbol, and output the label of the nearest constellation point.

    Parameters
    ----------
    link : Link
        The link settings.
    user : int, optional
        The one user to receive, counted from 0. By default the block has one stream for each of the
        K users.
    scramble, packed : bool, default False
        These must have the same values as at the transmitter, and the block must see the stream
        from its start.

    Notes
    -----
    Inputs: one complex stream of symbols per user, at the scale of `link.points`. Outputs: one
    stream of bytes per user.
    """

    def __init__(
        self, link: Link, user: int | None = None, scramble: bool = False, packed: bool = False
    ) -> None:
        self._users = served_users(link, user)
        streams = len(self._users)
        super().__init__("ftnslp_demapper", Ports(streams), Ports(streams, np.uint8))
        self._alphabet, self._bits = alphabet(link), _label_bits(link, packed)
        self._scrambler = _Scrambler(link, self._users, switch("scramble", scramble))
        self.reset()

    def reset(self) -> None:
        self._repacker = _Repacker(len(self._users), self._bits, 8)

    def route(self, tag: Tag) -> None:
        self.add_tag(tag._replace(offset=self._repacker.place(tag.offset)))

    def process(self, items: np.ndarray) -> np.ndarray:
        labels = self._alphabet.decide(require_finite(items))
        return self._repacker.push(self._scrambler.shifted(labels, self.worker.taken, -1))
