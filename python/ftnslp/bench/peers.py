"""Other solvers on the same blocks, each with all that is fixed by the CSI done beforehand.

For square QAM a block is: minimise uᵀGu over real u, where each u[i] is target[i] or, if its
sign[i] is not 0, further out in that direction. A peer takes those two and returns u.
"""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from ..model.link import Link
from ..precoding.zero_padded.problem import energy_matrix
from ..waveform.propagation import received_symbols

Peer = Callable[[np.ndarray, np.ndarray], np.ndarray]
UNBOUNDED = 1e30


@dataclasses.dataclass(frozen=True, eq=False)
class Programmes:
    """The blocks of a run, in units of q, assembled without the kernel."""

    cost: np.ndarray
    targets: np.ndarray  # (B, 2KM), less the forward IBI of what was really sent
    signs: np.ndarray


def programmes(link: Link, taps: np.ndarray, symbols: np.ndarray, sent: np.ndarray) -> Programmes:
    """The problems that gave `sent` for `symbols`, on a link with a fixed guard and delay."""
    size, guard, delay = link.subcarriers, int(link.guard), int(link.delay)
    lags = np.arange(size)[:, None] - np.arange(size) + delay - guard
    inside = (lags >= 0) & (lags < taps.shape[2])
    isi = np.block([[h[lags * inside] * inside for h in user] for user in taps])
    pulse = energy_matrix(size, link.alpha * link.packing_ratio, link.rolloff)
    cost = np.linalg.inv(isi @ np.kron(np.eye(link.antennas), np.linalg.inv(pulse)) @ isi.conj().T)
    cost = np.block([[cost.real, -cost.imag], [cost.imag, cost.real]])

    reach = taps.shape[2] // size + 1
    history = np.concatenate([np.zeros((reach, *sent.shape[1:])), sent])
    forward = [
        received_symbols(
            taps, np.concatenate([history[b : b + reach], 0 * sent[:1]]), guard, delay
        )[-1]
        for b in range(len(sent))
    ]
    targets, points = (
        np.concatenate([each.real, each.imag], axis=1).reshape(len(sent), -1)
        for each in (symbols - np.array(forward) / link.amplitudes[:, None], symbols)
    )
    outermost = np.abs(points) > link.points.real.max() - 1e-9
    return Programmes((cost + cost.T) / 2, targets, np.sign(points) * outermost)


def daqp_primal(cost: np.ndarray) -> Peer:
    """DAQP on u, with bounds only and its workspace reused."""
    import daqp

    size, model = len(cost), daqp.Model()
    model.setup(cost, np.zeros(size), np.zeros((0, size)), np.ones(size), -np.ones(size))

    def solve(target: np.ndarray, sign: np.ndarray) -> np.ndarray:
        upper, lower = np.where(sign > 0, UNBOUNDED, target), np.where(sign < 0, -UNBOUNDED, target)
        model.update(bupper=upper, blower=lower, sense=np.where(sign, 0, 5).astype(np.intc))
        return model.solve()[0]

    return solve


def daqp_dual(cost: np.ndarray) -> Peer:
    """DAQP on the multipliers, again with bounds only. Far fewer of those are active."""
    import daqp

    size, model, gram = len(cost), daqp.Model(), np.linalg.inv(cost)
    gram, fresh = (gram + gram.T) / 2, np.zeros(size, np.intc)
    model.setup(gram, np.ones(size), np.zeros((0, size)), np.ones(size), -np.ones(size))

    def solve(target: np.ndarray, sign: np.ndarray) -> np.ndarray:
        upper, lower = np.where(sign < 0, 0, UNBOUNDED), np.where(sign > 0, 0, -UNBOUNDED)
        model.update(f=-target, bupper=upper, blower=lower, sense=fresh)
        return gram @ model.solve()[0]

    return solve


def scipy_nnls(cost: np.ndarray) -> Peer:
    """SciPy's NNLS on the distances that may be non-zero, with G's Cholesky factor reused."""
    from scipy.optimize import nnls

    factor = np.linalg.cholesky(cost)

    def solve(target: np.ndarray, sign: np.ndarray) -> np.ndarray:
        free, point = np.flatnonzero(sign), target.copy()
        distances = nnls((factor[free] * sign[free, None]).T, -target @ factor, maxiter=10**5)[0]
        point[free] += sign[free] * distances
        return point

    return solve


def cvxpy_peer(solver: str, cost: np.ndarray, **settings: float) -> Peer:
    """cvxpy, parametrised so that it compiles once."""
    import cvxpy as cp

    size = len(cost)
    point, distances = cp.Variable(size), cp.Variable(size, nonneg=True)
    start, direction = cp.Parameter(size), cp.Parameter(size)
    problem = cp.Problem(
        cp.Minimize(cp.quad_form(point, cp.psd_wrap(cost))),
        [point == start + cp.multiply(direction, distances)],
    )

    def solve(target: np.ndarray, sign: np.ndarray) -> np.ndarray:
        start.value, direction.value = target, sign
        problem.solve(solver=solver, **settings)
        return np.asarray(point.value)

    return solve


PEERS: dict[str, Callable[[np.ndarray], Peer]] = {
    "DAQP, primal": daqp_primal,
    "DAQP, dual": daqp_dual,
    "SciPy NNLS": scipy_nnls,
    "cvxpy + Clarabel": functools.partial(cvxpy_peer, "CLARABEL"),
    "cvxpy + OSQP": functools.partial(
        cvxpy_peer, "OSQP", eps_abs=1e-6, eps_rel=1e-6, max_iter=50000
    ),
}
