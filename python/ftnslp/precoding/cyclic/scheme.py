"""Symbol-level precoding of long blocks behind a cyclic prefix, solved bin by bin."""

import copy
import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernel import cyclic as native
from ...model import pulse
from ...model.arrays import ArrayLike, Complexes, Integers, Reals
from ...model.checks import warn_of_link
from ...model.constellation import BOTH_WAYS, OUTWARD, Constellation
from ...model.link import Link, target_powers
from ...model.padding import EDGE, LONG_EDGE
from ..labels import absent, region_table
from ..scaling import SLIDING_ENERGY_FLOOR, block_limits, normalised_rows, uncertainty
from ..scheme import DEFAULT_SETUP, Scheme, Setup
from ..stats import Stats
from .peak_limit import peak_goal, peak_limit
from .prefix import prefix_timing

if TYPE_CHECKING:
    from typing_extensions import Self

# A miss e costs |e|²/this. Without it a bin in the pulse's null would make the cost infinite.
MIN_REGULARISATION = 1e-6
BATCH_SAMPLES = 1 << 19  # per kernel call and thread: keeps Ctrl-C alive
# A price on moves makes fewer of them. This fits the fewest iterations at the price of frames.
RESTRAINT_TO_HALVE = 3.0
YIELDED_MARGIN = 0.9  # exact CSI leaves a user less than this only if the channel is singular
STRAINED = (
    "work_budget = {} stops the solver while large components remain in the null of the pulse's "
    "spectrum. They raise the waveform's peak and magnify any error in the taps: raise "
    "work_budget, or use tolerance_db to save time"
)


class CyclicBlocks(Scheme):
    """A block arrives as its circular convolution with the taps, so blocks share no state."""

    takes_labels = limits_peaks = True

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        # A frame's ridge leaves little in the pulse's null for an edge to let out.
        long = self.limits_peaks and peak_limit(link) and (setup.long_edge or not setup.framed)
        edge = LONG_EDGE if long else EDGE
        self.timing, self.edge = prefix_timing(link, self.taps, setup.current, edge)
        # The solver works at unit gain and unit amplitude, so that its constants are absolute. It
        # leaves out users who hear nothing, whose cost would hide the others' when it stops.
        unit_taps, scale, self._served = normalised_rows(link, self.taps)
        powers = target_powers(link)
        mean_power = sum(powers) / len(powers)
        self._gain: float = math.sqrt(mean_power) / scale
        regularisation, ridge = uncertainty(link)
        regularisation += self._noise_regularisation()
        problem: dict[str, Any] = {
            "taps": unit_taps,
            "shift": self.delay - self.guard,
            "ridge": SLIDING_ENERGY_FLOOR + max(ridge, setup.min_ridge),
        }
        self.tolerance_db: float = link.tolerance_db
        self._terms: dict[str, Any] = {
            "users": self._served,
            "amplitudes": [math.sqrt(powers[user] / mean_power) for user in self._served],
            "energy_limit": block_limits(link)["energy_limit"],
            # Long blocks use the null freely, so a tight limit on energy must not tighten this.
            "sample_limit": block_limits(link, at_least_db=Link.power_limit_db)["sample_limit"],
        }
        self._solver: Any = None
        if self._served and setup.solver == "cvxpy" and self.moves_points:
            from .reference import ReferenceBins

            self._solver = ReferenceBins(
                link, **problem, regularisation=MIN_REGULARISATION + regularisation
            )
            self._goal: Any = self._terms
        elif self._served:
            free, outward = _moving_shares(
                tuple(self.constellations[user] for user in self._served)
            )
            self._solver = native.Bins(
                **problem,
                pulse=pulse.folded_spectrum(link.subcarriers, pulse.spacing(link), link.rolloff),
                min_regularisation=MIN_REGULARISATION,
                regularisation=regularisation,
                free_share=free,
                outward_share=outward / (1 + setup.restraint / RESTRAINT_TO_HALVE),
            )
            self._goal = self._native_goal()

    def widened(self, tolerance_db: float) -> "Self":
        if tolerance_db <= self.tolerance_db or not (
            self.moves_points and isinstance(self._solver, native.Bins)
        ):
            return self
        other = copy.copy(self)
        other.tolerance_db = tolerance_db
        other._goal = other._native_goal()
        return other

    def _native_goal(self) -> native.Goal:
        link, linear = self.link, not self.moves_points
        return native.Goal(
            *region_table(link, self.constellations),
            **self._terms,
            restraint=self.setup.restraint,
            tolerance=10 ** (self.tolerance_db / 10),
            budget=-1 if linear or link.work_budget is None else link.work_budget,
            linear=linear,
            peaks=peak_goal(link) if self.limits_peaks else None,
        )

    def _noise_regularisation(self) -> float:
        """What a scheme adds to ε on purpose, at unit gain. With none, the regions are kept."""
        return 0.0

    def send(self, symbols: np.ndarray, count: int) -> tuple[Complexes, Stats]:
        link, labels = self.link, symbols[:count]
        samples: Complexes = np.empty((count, link.antennas, link.subcarriers), self.setup.dtype)
        return samples, self.send_into(labels, samples)

    def send_into(self, labels: Integers, out: Complexes) -> Stats:
        """`send`, which writes `out` (B, N, M)."""
        link = self.link
        batch = self.setup.threads * max(1, BATCH_SAMPLES // (link.antennas * link.subcarriers))
        parts = [
            self._run(labels[first : first + batch], out[first : first + batch])
            for first in range(0, len(labels), batch)
        ]
        return Stats.join(parts, link.users)

    def _run(self, labels: Integers, out: Complexes) -> Stats:
        link, count = self.link, len(labels)
        if self._solver:
            report = self._solver.run(self._goal, labels, out, self._gain, self.setup.threads)
        else:
            out[:], none, no = 0, np.zeros(count), np.zeros(count, bool)
            report = (
                none,
                none.astype(int),
                np.zeros((3, count, link.users)),
                no,
                ~no,
                none,
                none,
                none * np.nan,
                False,
            )
        energy, iterations, (misses, inward, square), softened, *rest, strained = report
        if strained:
            warn_of_link(STRAINED.format(link.work_budget))
        if len(self._served) < link.users:
            silent = [user for user in range(link.users) if user not in self._served]
            misses[:, silent] = (labels[:, silent] != absent(link)).any(axis=2)
        margin = 1 - misses * _inverse_margins(self.constellations)
        if link.expected_csi_error_db is None:
            softened = softened | (margin.min(axis=1) < YIELDED_MARGIN)
        means = {"gain": 1 - inward, "distortion": np.maximum(square - inward**2, 0)}
        return Stats(energy, iterations, margin, softened, *rest, **means)


@functools.lru_cache(maxsize=256)
def _inverse_margins(constellations: tuple[Constellation, ...]) -> Reals:
    return np.array([2 / each.min_distance for each in constellations])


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
