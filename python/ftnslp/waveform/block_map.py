"""Where blocks lie in a padded stream whose guard and delay may change along the way."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..model.arrays import Complexes
from .guards import Guards
from .propagation import windows


@dataclasses.dataclass(frozen=True)
class BlockFormat:
    """What the padding and a receiver must know of a run of blocks."""

    guard: int
    delay: int
    amplitudes: tuple[float, ...]
    edge: int = 0  # of a cyclic guard
    gains: tuple[float, ...] = ()  # of OFDM, by user and subcarrier

    def of_users(self, users: list[int]) -> "BlockFormat":
        """The same, for those users alone."""
        if len(users) == len(self.amplitudes):
            return self
        gains = np.reshape(self.gains, (len(self.amplitudes), -1))[users].ravel().tolist()
        amplitudes = tuple(self.amplitudes[user] for user in users)
        return dataclasses.replace(self, amplitudes=amplitudes, gains=tuple(gains))


@dataclasses.dataclass(frozen=True)
class _Run:
    block: int  # its first
    start: int  # that block's position in the padded stream
    format: BlockFormat


class BlockMap:
    """Maps between block numbers and padded positions. Changes must come in order."""

    def __init__(self, size: int, initial: BlockFormat | None) -> None:
        self.size = size
        self._runs = [_Run(0, 0, initial)] if initial else []

    def change(self, block: int, new: BlockFormat) -> None:
        """Use `new` from `block` on."""
        start = self.start(block) if self._runs else 0
        self._runs = [run for run in self._runs if run.block < block] + [_Run(block, start, new)]

    def format(self, block: int) -> BlockFormat:
        """The format of `block`."""
        return self._run(block).format

    def start(self, block: int) -> int:
        """The position of the first sample of `block`'s guard."""
        run = self._run(block)
        return run.start + (block - run.block) * (self.size + run.format.guard)

    def position(self, symbol: int) -> int:
        """The padded position of an unpadded sample."""
        block, index = divmod(symbol, self.size)
        return self.start(block) + self.format(block).guard + index

    def symbol(self, position: int) -> int:
        """The inverse of `position`; a guard belongs to the sample after it."""
        if position == 0:
            return 0
        run = next((run for run in reversed(self._runs) if run.start <= position), None)
        run = run or self._run(-1)
        blocks, index = divmod(position - run.start, self.size + run.format.guard)
        return (run.block + blocks) * self.size + max(0, index - run.format.guard)

    def alike(self, block: int, most: int) -> int:
        """How many blocks from `block` on share its format, up to `most`. Forgets earlier runs."""
        self._runs = self._runs[self._runs.index(self._run(block)) :]
        return min(most, self._runs[1].block - block) if len(self._runs) > 1 else most

    def _run(self, block: int) -> _Run:
        for run in reversed(self._runs):
            if run.block <= block:
                return run
        raise ValueError(
            "the guard and delay are not known here, because the stream has no tag from a "
            "precoder (tags are lost in files): give the link whole numbers for guard and delay"
        )


class Padder:
    """Puts each block's guard before it."""

    def __init__(self, layout: BlockMap, streams: int, padding: str) -> None:
        self.layout, self._guards = layout, Guards(padding, streams)
        self._held = np.zeros((streams, 0), np.complex64)
        self._block = 0

    def push(self, samples: Complexes) -> Complexes:
        """Take (streams, n) samples, and return the padded blocks that they complete."""
        held, size = np.concatenate([self._held, samples], axis=1), self.layout.size
        pieces = [held[:, :0]]
        while held.shape[1] >= size:
            count = self.layout.alike(self._block, held.shape[1] // size)
            blocks = held[:, : count * size].reshape(len(held), count, size).swapaxes(0, 1)
            current = self.layout.format(self._block)
            pieces.append(self._guards.fill(blocks, current.guard, current.edge))
            held, self._block = held[:, count * size :], self._block + count
        self._held = held
        return np.concatenate(pieces, axis=1)

    def flush(self) -> Complexes:
        """A last, partial block, filled with zeros, and the end of the stream."""
        missing = -self._held.shape[1] % self.layout.size
        last = self.push(np.zeros_like(self._held, shape=(len(self._held), missing)))
        return np.concatenate([last, self._guards.end()], axis=1)


class Picker:
    """Cuts one window out of each padded block, and turns it into M symbols.

    `window` gives a format's (start, length), and `convert` maps (B, streams, length) and the
    format to (B, streams, M).
    """

    def __init__(
        self,
        layout: BlockMap,
        streams: int,
        window: Callable[[BlockFormat], tuple[int, int]],
        convert: Callable[[Complexes, BlockFormat], Complexes],
    ) -> None:
        self.layout, self._window, self._convert = layout, window, convert
        self.end: int | None = None  # the count of symbols that were sent, once known
        self._held = np.zeros((streams, 0), np.complex64)
        self._block = 0

    def push(self, samples: Complexes, last: bool = False) -> Complexes:
        """Take (streams, n) samples, and return the symbols that they complete."""
        held, size = np.concatenate([self._held, samples], axis=1), self.layout.size
        pieces, first_symbol = [held[:, :0]], self._block * size
        while held.shape[1]:
            current = self.layout.format(self._block)
            period, (start, length) = size + current.guard, self._window(current)
            # Wait for the whole period too, so that all tags of a block are seen before it goes.
            needed = period if last else max(period, start + length)
            count = self.layout.alike(self._block, (held.shape[1] - needed) // period + 1)
            if count <= 0:
                break
            symbols = self._convert(windows(held, count, period, start, length), current)
            pieces.append(symbols.swapaxes(0, 1).reshape(len(held), -1))
            held, self._block = held[:, count * period :], self._block + count
        self._held = held
        symbols = np.concatenate(pieces, axis=1)
        return symbols if self.end is None else symbols[:, : max(0, self.end - first_symbol)]
