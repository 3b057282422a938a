"""From blocks to a stream: filling the guard before each."""

import functools

import numpy as np

from ..kernel import waveform as native
from ..model.arrays import Complexes
from ..model.padding import LONG_EDGE, PADDINGS, periods

_fading_shares = functools.lru_cache(native.fading_shares)


def padded(blocks: Complexes, guard: int) -> Complexes:
    """Blocks (B, N, M) as streams (N, B·P), with `guard` zeros before each."""
    count, streams, size = blocks.shape
    result = np.empty((streams, count, guard + size), blocks.dtype)
    result[..., :guard] = 0
    result[..., guard:] = blocks.transpose(1, 0, 2)
    return result.reshape(streams, count * (guard + size))


class Guards:
    """Fills the guards of streams that come in pieces, for the `padding` of that name."""

    def __init__(self, padding: str, streams: int) -> None:
        self._padding = PADDINGS[padding]
        # How the last block would go on. Before the first there is silence.
        self._continuation: Complexes = np.zeros((streams, LONG_EDGE), np.complex64)
        self._tail = 0  # the samples in which it is to fade out

    def fill(self, blocks: Complexes, guard: int, edge: int) -> Complexes:
        """Blocks (B, N, M) as streams (N, B·P). Each guard's first `edge` samples are a fade."""
        count, rows, size = blocks.shape
        single = np.result_type(blocks, np.complex64) == np.complex64
        streams = np.empty((rows, count * (guard + size)), np.complex64 if single else complex)
        periods(streams, 0, count, guard + size)[..., guard:] = blocks
        self.fill_in_place(streams, 0, count, guard, size, edge)
        return streams

    def fill_in_place(
        self, streams: Complexes, first: int, count: int, guard: int, size: int, edge: int
    ) -> None:
        """The same, where `count` padded blocks lie in `streams` from sample `first` on."""
        if count:
            self._continuation = self._continuation.astype(streams.dtype, copy=False)
            self._padding.fill_guards(streams, first, count, guard, size, edge, self._continuation)
            self._tail = self._padding.tail(edge)

    def end(self, most: int = LONG_EDGE) -> Complexes:
        """The samples (N, n) in which the last block fades out. Zero padding needs none."""
        count = min(self._tail, most)
        tail = self._continuation[:, :count] * _fading_shares(count)
        self._continuation.fill(0)
        self._tail = 0
        return tail
