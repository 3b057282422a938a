"""The reference solver: the problem as the paper states it, handed to cvxpy.

It is deliberately literal, and shares no matrix or region with the kernel. One departure: the
variable is x = Bd and not d, since B is invertible but too ill-conditioned to multiply by.
"""

import time
from typing import Any

import numpy as np

from ..model import pulse
from ..model.arrays import Complexes, Integers, Reals
from ..model.link import Link
from .labels import in_time_order
from .peak_limit import PRICE, peak_limit
from .problem import Problem

try:
    import cvxpy as cp
except ImportError:
    raise ValueError('solver "cvxpy" needs the cvxpy package: pip install cvxpy') from None

MAX_CYCLIC_SAMPLES = 1024  # of a block, on all antennas
SOFTENING = (0.0, *10.0 ** np.arange(-6, 2))


class ReferenceWindow:
    """Stands in for the kernel's `Window`."""

    def __init__(self, link: Link, problem: Problem) -> None:
        self.link, self.problem = link, problem
        self.past_times = np.arange(-problem.past, 0)
        self.isi = self._toeplitz(problem.sent)
        self.forward_ibi = self._toeplitz(self.past_times)

    def run(self, goal: Any, blocks: int, labels: Integers, stream: Complexes, _: Any) -> Any:
        """Precode as the kernel's `Window.run` does."""
        problem, report = self.problem, []
        emitted = problem.sent[: problem.block]
        for block in range(blocks):
            began = time.perf_counter()
            now = problem.past + block * problem.period
            past = stream[now - problem.past : now].T
            wanted = labels[block * problem.block :][: len(problem.received)].T
            for softening in SOFTENING:
                solution = self._solve(goal["amplitudes"], wanted, past, softening)
                if solution is None:
                    continue
                x, misses, iterations = solution
                x = x[:, : problem.block]
                energy = np.sum(x.conj() * (x @ self._energy(emitted, emitted))).real
                if energy <= goal["energy_limit"] and np.vdot(x, x).real <= goal["sample_limit"]:
                    break
            else:
                raise ValueError("cvxpy found no solution within the power limit")
            stream[now + emitted] = x.T
            if problem.cross_energy:
                energy += 2 * np.vdot(x, past @ self._energy(self.past_times, emitted)).real
            worst = misses[:, : problem.earlier + problem.block].max(axis=1)
            seconds, worst = time.perf_counter() - began, worst / goal["amplitudes"]
            report.append((energy, iterations, softening > 0, True, seconds, worst))
        return tuple(map(np.array, zip(*report, strict=True)))

    def _solve(self, q: Reals, labels: Integers, past: Complexes, softening: float) -> Any:
        problem, antennas = self.problem, self.link.antennas
        x = cp.Variable(antennas * len(problem.sent), complex=True)
        shaping = self._energy(problem.sent, problem.sent) + problem.loading * np.eye(
            len(problem.sent)
        )
        cost = cp.sum_squares(np.kron(np.eye(antennas), np.linalg.cholesky(shaping).T) @ x)
        if problem.cross_energy:
            cross = past @ self._energy(self.past_times, problem.sent)
            cost += 2 * cp.real(cross.ravel().conj() @ x)

        received = self.isi @ x + self.forward_ibi @ past.ravel()
        give = np.sqrt(np.tile(problem.softness + softening, len(q)))
        slack = cp.Variable(labels.size, complex=True)
        cost += cp.sum_squares(slack)
        received += cp.multiply(give, slack)

        points = self.link.points
        kind, index = np.divmod(labels.ravel(), len(points))  # kinds: plain, pinned, absent
        symbols = points[index]
        beyond = received - np.repeat(q, labels.shape[1]) * symbols
        constraints = [beyond[kind == 1] == 0] if (kind == 1).any() else []
        for other in points:
            rows = (kind == 0) & (symbols != other)
            if rows.any():
                away = (symbols - other)[rows].conj()
                constraints.append(cp.real(cp.multiply(away, beyond[rows])) >= 0)

        programme = self._minimised(x, cost, constraints, softening)
        if programme is None or x.value is None or slack.value is None:
            return None
        misses = np.abs(give * slack.value).reshape(labels.shape)
        return x.value.reshape(antennas, -1), misses, programme.solver_stats.num_iters

    def _minimised(self, x: Any, cost: Any, constraints: list[Any], softening: float) -> Any:
        programme = cp.Problem(cp.Minimize(cost), constraints)
        try:
            programme.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return None
        return programme

    def _toeplitz(self, sent: Integers) -> Complexes:
        taps = self.problem.taps
        lag = self.problem.received[:, None] - sent
        inside = (lag >= 0) & (lag < taps.shape[2])
        return np.block([[np.where(inside, h[lag * inside], 0) for h in user] for user in taps])

    def _energy(self, first: Integers, second: Integers) -> Reals:
        return self.problem.correlation[np.abs(first[:, None] - second)]


class ReferenceBins(ReferenceWindow):
    """Stands in for the kernel's `Bins`: the same problem with circulant matrices, and no DFT."""

    def __init__(
        self, link: Link, taps: Complexes, shift: int, loading: float, softness: float
    ) -> None:
        size, times = link.subcarriers, np.arange(link.subcarriers)
        if link.antennas * size > MAX_CYCLIC_SAMPLES:
            raise ValueError(
                'solver "cvxpy" is for short blocks: on this link, give subcarriers of '
                f"{MAX_CYCLIC_SAMPLES // link.antennas} or fewer"
            )
        periods = np.arange(-(2048 // size), 2048 // size + 1)[:, None] * size
        correlation = pulse.raised_cosine((times + periods) * pulse.spacing(link), link.rolloff)
        soft = np.full(size, softness)
        problem = Problem(
            taps, size, size, 0, 0, times + shift, times, soft, False, correlation.sum(0), loading
        )
        super().__init__(link, problem)

    def run(self, goal: Any, labels: Any, out: Complexes, gain: Any, _: Any) -> Any:  # type: ignore[override]
        """Precode as the kernel's `Bins.run` does."""
        stream = np.zeros((len(out) * self.problem.block, self.link.antennas), complex)
        ordered = in_time_order(labels[:, goal["users"]])
        energy, iterations, level, _, *rest = super().run(goal, len(out), ordered, stream, None)
        out[:] = gain * stream.reshape(len(out), self.problem.block, -1).swapaxes(1, 2)
        gap, strained, peak = np.ones(len(out)), np.zeros(len(out), bool), np.full(len(out), np.nan)
        return energy, iterations, level, gap, strained, peak, *rest

    def _minimised(self, x: Any, cost: Any, constraints: list[Any], softening: float) -> Any:
        least, link = super()._minimised(x, cost, constraints, softening), self.link
        if (limit := peak_limit(link)) is None or softening or x.value is None:
            return least
        size, spacing = link.subcarriers, pulse.spacing(link)
        lags = np.arange(4 * size)[:, None] / 4 - np.arange(size)
        reach = int(pulse.half_span(link.rolloff) / spacing) // size + 2
        lags = lags + size * np.arange(-reach, reach + 1)[:, None, None]
        shaping = pulse.truncated_root(lags * spacing, link.rolloff).sum(axis=0) * np.sqrt(spacing)
        waveform = np.kron(np.eye(link.antennas), shaping) @ x
        rms, excess = np.sqrt(np.mean(np.abs(waveform.value) ** 2)), cp.Variable(nonneg=True)
        cost += 2 * PRICE * rms**2 * x.size * excess
        under = cp.abs(waveform) <= rms * (limit + excess)
        return super()._minimised(x, cost, [*constraints, under], softening)

    def _toeplitz(self, sent: Integers) -> Complexes:
        taps, lag = self.problem.taps, self.problem.received[:, None] - sent
        wraps = (lag[..., None] - np.arange(taps.shape[2])) % self.problem.block == 0
        return np.block([[wraps @ h for h in user] for user in taps])
