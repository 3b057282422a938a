"""The reference solver: the problem as the paper states it, handed to cvxpy.

It is deliberately literal, and shares no matrix or region with the kernel. One departure: the
variable is x = Bd and not d, since B is invertible but too ill-conditioned to multiply by.
"""

import time
from typing import Any

import numpy as np

from ...model.arrays import Complexes, Integers, Reals
from ...model.checks import lacking
from ...model.link import Link
from .problem import Problem

try:
    import cvxpy as cp
except ImportError:
    raise lacking('solver "cvxpy"', "cvxpy", "reference") from None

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
        shaping = self._energy(problem.sent, problem.sent) + problem.ridge * np.eye(
            len(problem.sent)
        )
        cost = cp.sum_squares(np.kron(np.eye(antennas), np.linalg.cholesky(shaping).T) @ x)
        if problem.cross_energy:
            cross = past @ self._energy(self.past_times, problem.sent)
            cost += 2 * cp.real(cross.ravel().conj() @ x)

        received = self.isi @ x + self.forward_ibi @ past.ravel()
        give = np.sqrt(np.tile(problem.regularisation + softening, len(q)))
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
