"""The state of a precoded stream: what was sent, and the symbols that still wait."""

import dataclasses
from typing import Any

import numpy as np

from ..kernel import native
from ..model.checks import MAX_TAPS, choice
from ..model.constellation import BOTH_WAYS, FIXED
from ..model.link import Link, alphabet, lookahead_samples
from .problem import Problem, Timing, normalised, pose

SOLVERS = ("native", "cvxpy")
MAX_ITERATIONS = 1000
BATCH_SAMPLES = 1 << 13  # per kernel call: keeps the working copies in cache, and Ctrl-C alive


@dataclasses.dataclass(frozen=True, eq=False)
class Stats:
    """What the precoder did, with one row a block."""

    energy: np.ndarray  # (B,) xᴴC_f x; with look-ahead, plus its cross term with the past
    iterations: np.ndarray  # (B,) of the solver
    margin: np.ndarray  # (B, K) the share of the noise margin that is left: 1 on target, ≤ 0 lost
    softened: np.ndarray  # (B,) the power limit or a singular channel relaxed the constraints
    optimal: np.ndarray  # (B,) false where the solver was stopped early
    seconds: np.ndarray  # (B,) that the solver took

    @classmethod
    def join(cls, parts: list["Stats"], users: int) -> "Stats":
        """The blocks of all `parts`, in order."""
        if len(parts) == 1:
            return parts[0]
        flags = np.empty(0, bool)
        empty = cls(np.empty(0), np.empty(0, int), np.empty((0, users)), flags, flags, np.empty(0))
        columns = zip(*(vars(part).values() for part in (empty, *parts)), strict=True)
        return cls(*map(np.concatenate, columns))


def in_time_order(labels: np.ndarray) -> np.ndarray:
    """Blocks (B, K, M) as a stream (B·M, K)."""
    return labels.transpose(0, 2, 1).reshape(-1, labels.shape[1])


def pinned(link: Link, labels: np.ndarray) -> np.ndarray:
    """The labels of the same points without their regions: these arrive exactly, as pilots must."""
    return labels + len(link.points)


def absent(link: Link) -> int:
    """The label of a symbol that may land anywhere."""
    return 2 * len(link.points)


def region_table(link: Link) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The point, two directions and two freedoms of every label: plain, pinned and absent."""
    plain = alphabet(link)
    return (
        np.concatenate([plain.points, plain.points, [0]]),
        np.concatenate([plain.directions, plain.directions, [[1, 1j]]]),
        np.concatenate([plain.freedoms, np.full_like(plain.freedoms, FIXED), [[BOTH_WAYS] * 2]]),
    )


class Design:
    """All that is fixed by a link, a channel and a timing. Streams and threads may share one."""

    def __init__(
        self,
        link: Link,
        taps: np.ndarray,
        timing: Timing,
        solver: str = "native",
        brief: bool = False,
    ) -> None:
        """A `brief` design is for a few blocks, too few to repay setting up the first guess."""
        self.link, self.taps, self.timing = link, taps, timing
        self._solver = choice("solver", solver, SOLVERS)
        self._sweeps = 0 if brief else _sweeps(link)
        self._unit_taps, self.scale = normalised(link, taps)
        # Solvers work at unit gain and unit amplitude, so that their tolerances are absolute.
        self.amplitude = float(np.sqrt(np.mean(link.amplitudes**2)))
        self._windows: dict[int | None, tuple[Problem, Any]] = {}
        self.problem = self.window(None)[0]
        goal: dict[str, Any] = {
            "amplitudes": link.amplitudes / self.amplitude,
            "energy_limit": 10 ** (link.power_limit_db / 10) * link.users * link.subcarriers,
            "max_iterations": _iterations(link),
            "sweeps": self._sweeps,
        }
        self.goal = native.Goal(*region_table(link), **goal) if self._solver == "native" else goal

    def window(self, blocks_left: int | None) -> tuple[Problem, Any]:
        """The problem for `pose`'s `blocks_left`, and its solver."""
        if blocks_left not in self._windows:
            problem = pose(self.link, self._unit_taps, self.timing, blocks_left)
            if self._solver == "native":
                self._windows[blocks_left] = (
                    problem,
                    native.Window(**vars(problem), with_guess=self._sweeps > 0),
                )
            else:
                from .reference import ReferenceWindow

                self._windows[blocks_left] = problem, ReferenceWindow(self.link, problem)
        return self._windows[blocks_left]


class Stream:
    """Precodes labels in time order, (times, K), into blocks of samples, (B, N, M)."""

    def __init__(self, design: Design, sent_before: np.ndarray | None = None) -> None:
        """`sent_before` (times, N) is what left the antennas just before the first block."""
        self.design = design
        link = design.link
        self._history = (
            np.zeros((0, link.antennas), complex) if sent_before is None else sent_before
        )
        self._waiting = np.empty((0, link.users), np.int32)
        self._forget_earlier()

    def redesign(self, design: Design) -> None:
        """Send from the next block on with `design`, against what was really sent."""
        old, self.design = self.design, design
        if not _nearly_alike(old, design):
            # Their places or their values have moved, and chasing them would only burn power.
            self._forget_earlier()
        elif old.problem.earlier != design.problem.earlier:
            self._carry = native.Carry()

    def feed(self, labels: np.ndarray) -> None:
        """Add labels to those that wait."""
        self._waiting = np.concatenate([self._waiting, labels], dtype=np.int32)

    def take(self, blocks: int) -> tuple[np.ndarray, Stats]:
        """Precode `blocks` blocks. One that lacks its look-ahead is taken to be near the end."""
        link = self.design.link
        samples, stats = np.empty((blocks, link.antennas, link.subcarriers), complex), []
        batch = max(1, BATCH_SAMPLES // (self.design.problem.period * link.antennas))
        done = 0
        while done < blocks:
            count = min(blocks - done, self._ready(), batch)
            blocks_left = None if count else len(self._waiting) // link.subcarriers
            stats.append(self._run(blocks_left, samples[done : done + (count or 1)]))
            done += count or 1
        return samples, Stats.join(stats, link.users)

    def push(self, labels: np.ndarray) -> tuple[np.ndarray, Stats]:
        """Feed `labels`, and precode every block whose look-ahead is there."""
        self.feed(labels)
        return self.take(self._ready())

    def flush(self) -> tuple[np.ndarray, Stats]:
        """Precode the blocks that are held back, as the end of the stream."""
        return self.take(len(self._waiting) // self.design.link.subcarriers)

    def _ready(self) -> int:
        link = self.design.link
        return max(0, (len(self._waiting) - lookahead_samples(link)) // link.subcarriers)

    def _forget_earlier(self) -> None:
        self._earlier = np.empty((0, self.design.link.users), np.int32)
        self._carry = native.Carry()

    def _run(self, blocks_left: int | None, out: np.ndarray) -> Stats:
        design, link, blocks = self.design, self.design.link, len(out)
        problem, window = design.window(blocks_left)
        unit, emitted = design.amplitude / design.scale, blocks * problem.block
        stream = np.zeros((problem.past + blocks * problem.period, link.antennas), complex)
        stream[: problem.past] = _last(self._history, problem.past, 0) / unit
        earlier = _last(self._earlier, problem.earlier, absent(link))
        labels = np.concatenate([earlier, self._waiting[: emitted + len(problem.received)]])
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
        self._waiting = self._waiting[emitted:]
        margin = 1 - misses / (alphabet(link).min_distance / 2)
        return Stats(energy * unit**2, iterations, margin, level > 0, optimal, seconds)


def _mostly_free(link: Link) -> bool:
    return bool(np.mean(alphabet(link).freedoms != FIXED) > 0.7)


def _iterations(link: Link) -> int:
    if link.work_budget is None:
        return MAX_ITERATIONS
    # A rough solve leans on the soft earlier symbols, and QAM has no margin to spare for that.
    least = 4 if lookahead_samples(link) and not _mostly_free(link) else 0
    return max(link.work_budget, least)


def _sweeps(link: Link) -> int:
    """Of the first guess. Where few points may move, as in QAM, pivots are cheaper than sweeps."""
    if not _mostly_free(link):
        return 0 if link.work_budget is None else 14
    return 10 if lookahead_samples(link) else 14  # a sliding window starts from the last answer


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
