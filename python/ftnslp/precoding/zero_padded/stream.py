"""The state of a precoded stream: what was sent, and the symbols that it still reaches."""

import numpy as np

from ...kernel import zero_padded as native
from ...model.arrays import Complexes, Integers
from ...model.checks import MAX_TAPS
from ...model.link import alphabet, lookahead_samples
from ..labels import absent
from ..stats import Stats
from .design import Design

BATCH_SAMPLES = 1 << 13  # per kernel call: keeps the working copies in cache, and Ctrl-C alive


class BlockStream:
    """Precodes labels in time order, (times, K), into blocks of samples, (B, N, M)."""

    def __init__(self, design: Design, sent_before: Complexes | None = None) -> None:
        """`sent_before` (times, N) is what left the antennas just before the first block."""
        self.design = design
        link = design.link
        self._history = (
            np.zeros((0, link.antennas), complex) if sent_before is None else sent_before
        )
        self._forget_earlier()

    def redesign(self, design: Design) -> None:
        """Send from the next block on with `design`, against what was really sent."""
        old, self.design = self.design, design
        if not _nearly_alike(old, design):
            # Their places or their values have moved, and chasing them would only burn power.
            self._forget_earlier()
        elif old.problem.earlier != design.problem.earlier:
            self._carry = native.Carry()

    def send(self, labels: Integers, blocks: int) -> tuple[Complexes, Stats]:
        """Precode the first `blocks` blocks. One that lacks its look-ahead is near the end."""
        link, size = self.design.link, self.design.link.subcarriers
        samples, stats = np.empty((blocks, link.antennas, size), complex), []
        batch = max(1, BATCH_SAMPLES // (self.design.problem.period * link.antennas))
        done = 0
        while done < blocks:
            waiting = labels[done * size :]
            ready = max(0, (len(waiting) - lookahead_samples(link)) // size)
            count = min(blocks - done, ready, batch)
            blocks_left = None if count else len(waiting) // size
            stats.append(self._run(waiting, blocks_left, samples[done : done + (count or 1)]))
            done += count or 1
        return samples, Stats.join(stats, link.users)

    def _forget_earlier(self) -> None:
        self._earlier: Integers = np.empty((0, self.design.link.users), np.int32)
        self._carry = native.Carry()

    def _run(self, waiting: Integers, blocks_left: int | None, out: Complexes) -> Stats:
        design, link, blocks = self.design, self.design.link, len(out)
        problem, window = design.window(blocks_left)
        unit, emitted = design.amplitude / design.scale, blocks * problem.block
        stream = np.zeros((problem.past + blocks * problem.period, link.antennas), complex)
        stream[: problem.past] = _last(self._history, problem.past, 0) / unit
        earlier = _last(self._earlier, problem.earlier, absent(link))
        labels = np.concatenate(
            [earlier, waiting[: emitted + len(problem.received)]], dtype=np.int32
        )
        energy, iterations, level, optimal, seconds, misses = window.run(
            design.goal, blocks, labels, stream, self._carry
        )
        sent = stream[problem.past :]
        sent *= unit
        padded = sent.reshape(blocks, problem.period, link.antennas)
        out[:] = padded[:, design.timing.guard :].transpose(0, 2, 1)
        # New CSI may be longer than the present, so keep as much as any channel can reach.
        self._history = np.concatenate([self._history, sent[-MAX_TAPS:]])[-2 * MAX_TAPS :]
        self._earlier = labels[emitted : emitted + problem.earlier].copy()
        margin = 1 - misses / (alphabet(link).min_distance / 2)
        gap_db = np.where(optimal, 0.0, np.inf)
        return Stats(energy * unit**2, iterations, margin, level > 0, optimal, seconds, gap_db)


def _last(rows: np.ndarray, count: int, filler: int) -> np.ndarray:
    if len(rows) >= count:
        return rows[len(rows) - count :]
    return np.concatenate([np.full((count - len(rows), rows.shape[1]), filler, rows.dtype), rows])


def _nearly_alike(old: Design, new: Design) -> bool:
    if old.timing != new.timing:
        return False
    taps = min(old.taps.shape[2], new.taps.shape[2])
    before, after = (
        each.taps[..., :taps] / each.link.amplitudes[:, None, None] for each in (old, new)
    )
    return bool(np.linalg.norm(after - before) <= 0.3 * np.linalg.norm(before))
