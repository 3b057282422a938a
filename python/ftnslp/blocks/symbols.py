"""Between labels, one a byte, and constellation points."""

import numpy as np

from ..model.checks import whole
from ..model.link import Link, alphabet
from .base import Ports, StreamBlock, checked_link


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


class Mapper(StreamBlock):
    """K streams of labels → K streams of Gray-labelled points."""

    def __init__(self, link: Link) -> None:
        users = checked_link(link).users
        super().__init__("ftnslp_mapper", Ports(users, np.uint8), Ports(users))
        self._points = link.points.astype(np.complex64)

    def process(self, items: np.ndarray) -> np.ndarray:
        if items.max() >= len(self._points):
            raise ValueError(
                f"got label {items.max()}, but the constellation has {len(self._points)} points: "
                "each byte holds one symbol (Repack Bits splits whole bytes)"
            )
        return self._points[items]


class Demapper(StreamBlock):
    """Received symbols, scaled to the unit constellation → the labels of the nearest points."""

    def __init__(self, link: Link, user: int | None = None) -> None:
        streams = len(served_users(link, user))
        super().__init__("ftnslp_demapper", Ports(streams), Ports(streams, np.uint8))
        self._alphabet = alphabet(link)

    def process(self, items: np.ndarray) -> np.ndarray:
        return self._alphabet.decide(require_finite(items))
