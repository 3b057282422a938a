"""A learned precoder for QPSK: an iterative solver, unfolded into four trainable layers.

Each layer is one iteration of the alternating direction method of multipliers (ADMM) and has two
weights. The training labels are the exact symbol-level solutions from `narrowband.precode`.

    python3 unfolded.py                        # train again, and overwrite unfolded.txt
    ftnslp sweep unfolded.toml --out unfolded  # run the study
"""

from pathlib import Path

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp import narrowband

WEIGHTS = Path(__file__).with_name("unfolded.txt")
UNTRAINED = np.array([[0.0, 1.0]] * 4)  # per layer: the log of the step, and the relaxation


def network(weights: np.ndarray, h: np.ndarray, s: np.ndarray) -> np.ndarray:
    """The samples x (…, N, L) for the channels h (…, K, N) and the symbols s (…, K, L).

    Hx lies in the symbols' constructive regions for any weights. Training only lowers the energy.
    """
    gram = h @ h.conj().swapaxes(-1, -2)
    unit = np.eye(h.shape[-2]) * np.mean(np.abs(h) ** 2, axis=(-1, -2), keepdims=True)
    inside, dual = s, np.zeros_like(s)
    for log_step, relaxation in weights:
        cheap = np.linalg.solve(gram + np.exp(log_step) * unit, gram) @ (inside - dual)
        mixed = relaxation * cheap + (1 - relaxation) * inside + dual
        outward = np.maximum(mixed.real / s.real, 1), np.maximum(mixed.imag / s.imag, 1)
        inside = s.real * outward[0] + 1j * s.imag * outward[1]
        dual = mixed - inside
    return h.conj().swapaxes(-1, -2) @ np.linalg.solve(gram, inside)


class Unfolded:
    """The network as a precoder. With `trained=False` it is four iterations of plain ADMM."""

    flat = True  # the constructor gets one channel matrix H, (K, N)

    def __init__(self, link: ftnslp.Link, h: np.ndarray, trained: bool = True) -> None:
        if link.constellation != "qpsk":
            raise ValueError("this precoder supports only QPSK")
        self.weights = np.loadtxt(WEIGHTS) if trained else UNTRAINED
        self.h = h / link.amplitudes[:, None]

    def precode(self, symbols: np.ndarray) -> np.ndarray:
        """Map the symbols (B, K, M) to the antennas' samples (B, N, M)."""
        return network(self.weights, self.h, symbols)


def examples(rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Training data: 8 × 8 Rayleigh channels, random symbols, and the exact x as the label."""
    h = rng.normal(size=(count, 8, 8)) + 1j * rng.normal(size=(count, 8, 8))
    s = rng.choice(ftnslp.Link().points, (count, 8, 8))
    return h, s, narrowband.precode(h, s, scheme="slp", constellation="qpsk")


def loss(weights: np.ndarray, h: np.ndarray, s: np.ndarray, exact: np.ndarray) -> float:
    """The mean of log(1 + relative squared error), so that a few bad channels do not dominate."""
    misses = np.sum(np.abs(network(weights, h, s) - exact) ** 2, axis=-2)
    return float(np.mean(np.log1p(misses / np.sum(np.abs(exact) ** 2, axis=-2))))


def train(steps: int = 300) -> np.ndarray:
    """Train with Adam. There are only eight weights, so finite differences are fast enough."""
    rng, weights, mean, square = np.random.default_rng(1), UNTRAINED, 0.0, 0.0
    nudges = 1e-5 * np.eye(weights.size).reshape(-1, *weights.shape)
    for step in range(1, steps + 1):
        batch = examples(rng, 32)
        rises = np.array([loss(weights + each, *batch) for each in nudges]) - loss(weights, *batch)
        gradient = rises.reshape(weights.shape) / 1e-5
        mean, square = 0.9 * mean + 0.1 * gradient, 0.99 * square + 0.01 * gradient**2
        direction = mean / (1 - 0.9**step) / np.sqrt(square / (1 - 0.99**step) + 1e-16)
        weights = weights - 0.05 * (1 - step / steps) * direction
    return weights


if __name__ == "__main__":
    learned, unseen = train(), examples(np.random.default_rng(2), 1000)
    print(f"loss on new channels: {loss(UNTRAINED, *unseen):.3f} → {loss(learned, *unseen):.3f}")
    np.savetxt(WEIGHTS, learned, "%.4f", header="per layer: log of the step, relaxation")
