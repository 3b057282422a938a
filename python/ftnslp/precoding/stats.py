"""What the precoder reports."""

import dataclasses

import numpy as np

from ..model.arrays import Flags, Integers, Reals
from ..model.link import Link, alphabet

OVER_NOISE = 2  # an MMSE precoder leaves about as much interference as there is noise
HARMLESS_DEVIATIONS = 3.3  # from a point to its decision boundary: about one error in 1,000


@dataclasses.dataclass(frozen=True, eq=False)
class Stats:
    r"""Statistics of B precoded blocks, as `Precoder.stats` returns them.

    Attributes
    ----------
    energy : numpy.ndarray, shape (B,)
        The transmitted energy :math:`\sum_n \mathbf{x}_n^H \mathbf{C}_f\,\mathbf{x}_n`. With
        look-ahead, it includes the cross term with earlier blocks.
    iterations : numpy.ndarray, shape (B,)
        The number of iterations of the solver.
    margin : numpy.ndarray, shape (B, K)
        The fraction of each user's noise margin that remains. It is 1 on target, and 0 or less if
        a symbol is in error without noise. It is NaN if the precoder does not report it.
    softened : numpy.ndarray, shape (B,)
        True where the power limit or a singular channel made the solver relax the constraints.
    optimal : numpy.ndarray, shape (B,)
        False where the solver was stopped early.
    seconds : numpy.ndarray, shape (B,)
        The time that the solver took.
    gap_db : numpy.ndarray, shape (B,)
        A proven bound on how far the cost is above its minimum, in dB, or infinity.
    papr_db : numpy.ndarray, shape (B,)
        The peak amplitude relative to the root mean square of the minimum-energy block, in dB. It
        is NaN where no peak limit was applied.
    gain : numpy.ndarray, shape (B, K)
        The mean gain of each user's symbols, or 1 if the precoder does not report it.
    distortion : numpy.ndarray, shape (B, K)
        The mean squared error that remains after that gain, divided by :math:`q_k^2`, or 0 if the
        precoder does not report it.
    """

    energy: Reals
    iterations: Integers
    margin: Reals
    softened: Flags
    optimal: Flags
    seconds: Reals
    gap_db: Reals
    papr_db: Reals = dataclasses.field(default_factory=lambda: np.empty(0))
    gain: Reals = dataclasses.field(default_factory=lambda: np.empty(0))
    distortion: Reals = dataclasses.field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if self.gain.shape != self.margin.shape:
            object.__setattr__(self, "gain", np.ones(self.margin.shape))
            object.__setattr__(self, "distortion", np.zeros(self.margin.shape))
        if len(self.papr_db) != len(self.energy):
            object.__setattr__(self, "papr_db", np.full(len(self.energy), np.nan))

    @classmethod
    def join(cls, parts: list["Stats"], users: int) -> "Stats":
        """The blocks of all `parts`, in order."""
        if len(parts) == 1:
            return parts[0]
        flags, reals = np.empty(0, bool), np.empty(0)
        empty = cls(reals, np.empty(0, int), np.empty((0, users)), flags, flags, reals, reals)
        columns = zip(*(vars(part).values() for part in (empty, *parts)), strict=True)
        return cls(*map(np.concatenate, columns))


def shortfall(link: Link, stats: Stats | None, served: Flags | bool = True) -> str:
    """Which of the `served` users fell short of the target and by how much, or "" if none did."""
    if stats is None or stats.margin.min(initial=1) >= 0.9:
        return ""
    short = (stats.margin <= 1e-9) | (stats.softened[:, None] & (stats.margin < 0.9))
    short &= served
    if not short.any():
        return ""
    losses = ", ".join(
        f"user {user} lost up to {1 - stats.margin[:, user].min():.0%} of its noise margin"
        for user in np.flatnonzero(short.any(axis=0))
    )
    short_sighted = link.padding == "zero" and link.lookahead != "auto"
    return (
        f"this channel cannot serve every user within power_limit_db = {link.power_limit_db:g} "
        f"at this guard and delay, or the symbols are not random enough: "
        f"{losses} (over 100% means errors even without noise)"
        + '. Setting lookahead = "auto" with guard = "auto" may solve this'
        * short_sighted
    )


def rival_shortfall(link: Link, unreached: Flags, interference: Reals) -> str:
    """The same for a precoder that misses on purpose, as long as the noise hides its misses."""
    causes = [f"user {user} has almost no channel gain" for user in np.flatnonzero(unreached)]
    noise = 10 ** (-np.asarray(link.target_sinr_db) / 10)
    harmless = (alphabet(link).min_distance / HARMLESS_DEVIATIONS) ** 2 / 2
    swamped = ~unreached & (interference > np.maximum(OVER_NOISE * noise, harmless))
    causes += [
        f"user {user}'s interference is only {-10 * np.log10(interference[user]):.0f} dB below its "
        "signal, which causes errors even without noise"
        for user in np.flatnonzero(swamped)
    ]
    return f"this precoder cannot serve every user: {', '.join(causes)}" if causes else ""
