"""From blocks to a stream: filling the guard before each."""

import numpy as np

from ..model.arrays import Complexes, Reals

EDGE = 8  # samples in which one cyclic block fades into the next; fewer raise the waveform's peak
LONG_EDGE = 24  # under a peak limit, where the edges would otherwise stand out


def padded(blocks: Complexes, guard: int) -> Complexes:
    """Blocks (B, N, M) as streams (N, B·P), with `guard` zeros before each."""
    count, streams, size = blocks.shape
    result = np.empty((streams, count, guard + size), blocks.dtype)
    result[..., :guard] = 0
    result[..., guard:] = blocks.transpose(1, 0, 2)
    return result.reshape(streams, count * (guard + size))


class Guards:
    """Fills one stream's guards with zeros or, for `padding` "cyclic", with prefixes."""

    def __init__(self, padding: str, streams: int) -> None:
        self._cyclic = padding == "cyclic"
        # How the last block would go on. Before the first there is silence.
        self._continuation: Complexes = np.zeros((streams, LONG_EDGE), np.complex64)
        self._tail = 0  # the samples in which it is to fade out

    def fill(self, blocks: Complexes, guard: int, edge: int) -> Complexes:
        """Blocks (B, N, M) as streams (N, B·P). Each guard's first `edge` samples are a fade."""
        result = padded(blocks.astype(np.result_type(blocks, np.float32), copy=False), guard)
        count, streams, size = blocks.shape
        if not (self._cyclic and count):
            return result
        periods = result.reshape(streams, count, guard + size)
        periods[..., :guard] = periods[..., guard + np.arange(-guard, 0) % size]
        going_on = periods[..., guard + np.arange(LONG_EDGE) % size]
        before = np.concatenate([self._continuation[:, None], going_on[:, :-1]], axis=1)
        periods[..., :edge] += (before[..., :edge] - periods[..., :edge]) * _fading(edge)
        self._continuation, self._tail = going_on[:, -1], max(edge, EDGE)
        return result

    def end(self) -> Complexes:
        """The samples (N, n) in which the last block fades out. Zero padding needs none."""
        tail = self._continuation[:, : self._tail] * _fading(self._tail)
        self._continuation, self._tail = np.zeros_like(self._continuation), 0
        return tail


def _fading(count: int) -> Reals:
    return np.cos(np.pi / 2 * np.arange(1, count + 1, dtype=np.float32) / (count + 1)) ** 2
