"""Sets of places in a stream of bytes."""

import bisect


class Ranges:
    """A set of places, as the sorted `edges` of separate ranges. Other threads may read it."""

    def __init__(self, edges: tuple[int, ...] = ()) -> None:
        self.edges = list(edges)

    def add(self, start: int, end: int) -> None:
        """Add those from `start` up to `end`."""
        edges = self.edges
        low, high = bisect.bisect_left(edges, start), bisect.bisect_right(edges, end)
        if start < end:
            self.edges = (
                edges[:low] + [start] * (low % 2 == 0) + [end] * (high % 2 == 0) + edges[high:]
            )

    def covers(self, start: int, end: int) -> bool:
        """Whether it has all of them."""
        edges = self.edges
        place = bisect.bisect_right(edges, start)
        return start >= end or (place % 2 == 1 and edges[place] >= end)

    def edges_within(self, start: int, end: int) -> list[int]:
        """Those that lie strictly between the two."""
        edges = self.edges
        return edges[bisect.bisect_right(edges, start) : bisect.bisect_left(edges, end)]

    def gaps(self, end: int) -> list[tuple[int, int]]:
        """The ranges that it lacks before `end`."""
        edges = [0, *(min(edge, end) for edge in self.edges), end]
        return [
            (low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high
        ]
