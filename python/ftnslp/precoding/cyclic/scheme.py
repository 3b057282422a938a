"""Symbol-level precoding of long blocks behind a cyclic prefix, solved bin by bin."""

import functools
import itertools
import warnings
from typing import Any

import numpy as np

from ...channels.paths import heard_users
from ...kernel import cyclic as native
from ...model import pulse
from ...model.arrays import ArrayLike, Complexes, Integers
from ...model.checks import LinkWarning
from ...model.constellation import BOTH_WAYS, OUTWARD, Constellation
from ...model.link import Link
from ...waveform.guards import EDGE, LONG_EDGE
from ..labels import absent, region_table
from ..scaling import SLIDING_ENERGY_FLOOR, block_limits, normalised, uncertainty
from ..scheme import DEFAULT_SETUP, Scheme, Setup
from ..stats import Stats
from .peak_limit import peak_goal, peak_limit
from .prefix import prefix_timing

# A miss e costs |e|²/this. Without it a bin in the pulse's null would make the cost infinite.
MIN_REGULARISATION = 1e-6
BATCH_SAMPLES = 1 << 19  # per kernel call and thread: keeps Ctrl-C alive
YIELDED_MARGIN = 0.9  # exact CSI leaves a user less than this only if the channel is singular
STRAINED = (
    "work_budget = {} leaves large samples in the pulse's null, which raise the waveform's peak "
    "and magnify any error in the taps: raise it, or use tolerance_db to save time"
)


class CyclicBlocks(Scheme):
    """A block arrives as its circular convolution with the taps, so blocks share no state."""

    takes_labels = limits_peaks = True

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        # A frame's ridge leaves little in the pulse's null for an edge to let out.
        edge = LONG_EDGE if peak_limit(link) and not setup.framed else EDGE
        self.timing, self.edge = prefix_timing(link, self.taps, setup.current, edge)
        unit_taps, scale = normalised(link, self.taps)
        # The solver works at unit gain and unit amplitude, so that its constants are absolute.
        amplitudes = link.amplitudes
        amplitude = float(np.sqrt(np.mean(amplitudes**2)))
        self._gain: float = amplitude / scale
        # The cost of a user who hears nothing would hide the others' from the stopping rule.
        self._served = heard_users(unit_taps)
        regularisation, ridge = uncertainty(link)
        regularisation += self._noise_regularisation()
        problem: dict[str, Any] = {
            "taps": unit_taps[self._served],
            "shift": self.delay - self.guard,
            "ridge": SLIDING_ENERGY_FLOOR + max(ridge, setup.min_ridge),
        }
        goal = {
            "users": np.flatnonzero(self._served),
            "amplitudes": amplitudes[self._served] / amplitude,
            "energy_limit": block_limits(link)["energy_limit"],
            # Long blocks use the null freely, so a tight limit on energy must not tighten this.
            "sample_limit": block_limits(link, at_least_db=Link.power_limit_db)["sample_limit"],
        }
        self._solver: Any = None
        if self._served.any() and setup.solver == "cvxpy":
            from .reference import ReferenceBins

            self._solver = ReferenceBins(
                link, **problem, regularisation=MIN_REGULARISATION + regularisation
            )
            self._goal = goal
        elif self._served.any():
            free, outward = _moving_shares(
                tuple(itertools.compress(self.constellations, self._served))
            )
            self._solver = native.Bins(
                **problem,
                pulse=pulse.folded_spectrum(link.subcarriers, pulse.spacing(link), link.rolloff),
                min_regularisation=MIN_REGULARISATION,
                regularisation=regularisation,
                free_share=free,
                outward_share=outward,
            )
            self._goal = native.Goal(
                *region_table(link, self.constellations),
                **goal,
                restraint=setup.restraint,
                tolerance=10 ** (link.tolerance_db / 10),
                budget=-1 if link.work_budget is None else link.work_budget,
                peaks=peak_goal(link),
            )

    def _noise_regularisation(self) -> float:
        """What a scheme adds to ε on purpose, at unit gain. With none, the regions are kept."""
        return 0.0

    def send(self, symbols: np.ndarray, count: int) -> tuple[Complexes, Stats]:
        link, labels = self.link, symbols[:count]
        samples: Complexes = np.empty((count, link.antennas, link.subcarriers), self.setup.dtype)
        batch = self.setup.threads * max(1, BATCH_SAMPLES // (link.antennas * link.subcarriers))
        parts = [
            self._run(labels[first : first + batch], samples[first : first + batch])
            for first in range(0, count, batch)
        ]
        return samples, Stats.join(parts, link.users)

    def _run(self, labels: Integers, out: Complexes) -> Stats:
        link, served, count = self.link, self._served, len(labels)
        misses = np.zeros((count, link.users))
        if self._solver:
            report = self._solver.run(self._goal, labels, out, self._gain, self.setup.threads)
            energy, iterations, level, gap, strained, peak, seconds, misses[:, served] = report
            if strained.any():
                warnings.warn(STRAINED.format(link.work_budget), LinkWarning, stacklevel=1)
        else:
            out[:] = 0
            energy, seconds = np.zeros((2, count))
            peak = np.full(count, np.nan)
            iterations, level, gap = np.zeros(count, int), np.zeros(count, int), np.ones(count)
        if not served.all():
            misses[:, ~served] = (labels[:, ~served] != absent(link)).any(axis=2)
        margin = 1 - misses / np.array([each.min_distance / 2 for each in self.constellations])
        softened, gap_db = level > 0, 10 * np.log10(np.fmax(gap, 1))
        if link.expected_csi_error_db is None:
            softened |= margin.min(axis=1) < YIELDED_MARGIN
        optimal = gap_db <= link.tolerance_db
        energy, papr_db = self._gain**2 * energy, 20 * np.log10(np.maximum(peak, 1))
        return Stats(energy, iterations, margin, softened, optimal, seconds, gap_db, papr_db)


@functools.lru_cache(maxsize=256)
def _moving_shares(constellations: tuple[Constellation, ...]) -> tuple[float, float]:
    """Of the received coordinates: those that are free, and those that a huge push would move."""
    free, outward = np.mean([_shares(each) for each in constellations], axis=0)
    return free, outward


def _shares(constellation: Constellation) -> tuple[float, float]:
    outward = constellation.freedoms == OUTWARD
    first, second = constellation.directions.T
    # A ray or a half-plane takes a push from half of all directions; a cone's angle adds to that.
    cone = np.abs(np.angle(first / second)) / (2 * np.pi) * outward.all(axis=1)
    free = float(np.mean(constellation.freedoms == BOTH_WAYS))
    return free, float(np.mean(outward.any(axis=1) / 4 + cone))
