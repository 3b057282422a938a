"""The reference solver for cyclic blocks, which gives cvxpy the circulant matrices."""

from typing import Any

import numpy as np

from ...model import pulse
from ...model.arrays import Complexes, Integers
from ...model.link import Link
from ..labels import in_time_order
from ..zero_padded.problem import Problem
from ..zero_padded.reference import ReferenceWindow, cp
from .peak_limit import PRICE, peak_limit

MAX_CYCLIC_SAMPLES = 1024  # of a block, on all antennas


class ReferenceBins(ReferenceWindow):
    """Stands in for the kernel's `Bins`: the same problem with circulant matrices, and no DFT."""

    def __init__(
        self,
        link: Link,
        taps: Complexes,
        shift: int,
        ridge: float,
        regularisation: float,
    ) -> None:
        size, times = link.subcarriers, np.arange(link.subcarriers)
        if link.antennas * size > MAX_CYCLIC_SAMPLES:
            raise ValueError(
                'solver "cvxpy" is for short blocks: on this link, set subcarriers to '
                f"{MAX_CYCLIC_SAMPLES // link.antennas} or fewer"
            )
        periods = np.arange(-(2048 // size), 2048 // size + 1)[:, None] * size
        correlation = pulse.raised_cosine((times + periods) * pulse.spacing(link), link.rolloff)
        soft = np.full(size, regularisation)
        problem = Problem(
            taps,
            size,
            size,
            0,
            0,
            times + shift,
            times,
            soft,
            False,
            correlation.sum(0),
            ridge,
        )
        super().__init__(link, problem)

    def run(self, goal: Any, labels: Any, out: Complexes, gain: Any, _: Any) -> Any:  # type: ignore[override]
        """Precode as the kernel's `Bins.run` does."""
        stream = np.zeros((len(out) * self.problem.block, self.link.antennas), complex)
        ordered = in_time_order(labels[:, goal["users"]])
        energy, iterations, softened, optimal, seconds, missed = super().run(
            goal, len(out), ordered, stream, None
        )
        out[:] = gain * stream.reshape(len(out), self.problem.block, -1).swapaxes(1, 2)
        misses, none = np.zeros((3, *labels.shape[:2])), np.zeros(len(out))
        misses[0][:, goal["users"]] = missed
        return (
            energy * gain**2,
            iterations,
            misses,
            softened,
            optimal,
            seconds,
            none,
            none * np.nan,
            False,
        )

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
