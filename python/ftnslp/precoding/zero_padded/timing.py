"""Choosing the guard R and the delay δ for a channel.

A block's own matrix depends only on the offset δ − R. So the search first finds the offsets
that are cheap for isolated blocks, and then tries those on runs of blocks, guard by guard: only
a run shows backward IBI, and a recursion that runs away.
"""

import functools
import math

import numpy as np

from ...channels.paths import power_profile
from ...model import pulse
from ...model.arrays import Complexes
from ...model.checks import MAX_TAPS, warn_of_link
from ...model.link import Link, alphabet, lookahead_samples
from ...model.theory import ibi_free_guard
from ..scaling import SAMPLES_OVER_ENERGY, normalised
from ..timing import Timing
from .trial import Trial, backward_errors, run_trial

TOLERATED_ERRORS = 1e-3  # without noise
CLEAN_ERRORS = 2e-4  # added by IBI at the probe's noise: what an automatic guard must reach
CLEAN_CLEARANCE = 0.25
MAX_TRIALS = 60  # past this the channel is one that no timing serves well
MAX_TRIALS_PER_GUARD = 24
SENSIBLE_DB = 2.0  # what a shorter guard may cost over isolated blocks
SENSIBLE_LOOKAHEAD_DB = 6.0
NEAR_DB = 0.8  # within this of the least energy, fewer errors decide
SCREEN_DB = 5.0  # offsets dearer than the best by more are not tried
SCREEN_OFFSETS = 64  # either way: where the profile is flat, none stands out
LONG_WINDOW = 1024  # antennas × subcarriers: past this a trial, which is cubic in it, takes seconds
STEADY_GROWTH = 5.0
TRIAL_SYMBOLS = 12288  # a dozen errors at the tolerated rate
LOOKAHEAD_TRIAL_SYMBOLS = 2048  # no backward IBI is left, so there is no rare error to count
# With fixed coordinates and no guard, a tone in the pulse's null now and then grows to 50 times its
# mean power. One sample of guard checks it. These are the room that the samples' mean must leave
# under their limit: to go without that guard, and for no warning without a guard and with one.
HEADROOM_DB, LEAST_HEADROOM_DB = 19.0, (16.0, 11.5)
NULL_ALPHA = 0.049  # this far over α_min, the null is shallow
TONE_DB = 8.0  # samples that are no further over their energy hold no such tone
NO_CLEAN_TIMING = (
    "with this channel, {constellation} at alpha = {alpha:g} can make errors even without noise: "
    "{advice}"
)


def choose_timing(link: Link, taps: Complexes, current: Timing | None = None) -> Timing:
    """Resolve the link's "auto", "half" and "quarter". `current` is kept while it serves well."""
    if fixed := fixed_timing(link):
        is_dense = alphabet(link).moving_share < 1 / 3
        if link.lookahead == "auto" and not fixed.guard and is_dense and meets_the_null(link):
            _warn_of_floor(link)
        return fixed
    search = _Search(trial_link(link).replace(work_budget=None), taps)
    timing = search.best(current)
    if link.lookahead == "auto" and search.leaves_a_floor(timing):
        _warn_of_floor(link)
    return timing


def meets_the_null(link: Link) -> bool:
    """Whether it has fixed coordinates, which need much of the pulse's null at or near α_min."""
    return alphabet(link).moving_share < 1 and link.alpha < link.min_alpha + NULL_ALPHA


def _warn_of_floor(link: Link) -> None:
    changes = ['leave guard at "auto"'] * (link.guard != "auto")
    changes += [f"raise alpha to {min(link.min_alpha + NULL_ALPHA, 1):.2f}"] * meets_the_null(link)
    name = link.constellation if isinstance(link.constellation, str) else "this constellation"
    advice = ", or ".join([*changes, "use fewer subcarriers, users or constellation points"])
    warn_of_link(NO_CLEAN_TIMING.format(constellation=name, alpha=link.alpha, advice=advice))


def trial_link(link: Link) -> Link:
    """The link whose trials choose the timing: this one, or the same pulse with shorter blocks."""
    shorter = max(32, LONG_WINDOW // 2 // link.antennas)
    if link.antennas * link.subcarriers <= LONG_WINDOW or link.subcarriers <= shorter:
        return link
    return link.replace(subcarriers=shorter, beta=1.0, alpha=pulse.spacing(link))


def fixed_timing(link: Link) -> Timing | None:
    """The timing, where the link fixes it whatever the channel."""
    if isinstance(link.delay, int) and link.guard != "auto":
        return Timing(_guard_for(link, link.delay), link.delay)
    return None


def _guard_for(link: Link, delay: int) -> int:
    if isinstance(link.guard, int):
        return link.guard
    return ibi_free_guard(delay) if link.guard == "half" else math.ceil(delay / 4)


def _score(trial: Trial) -> float:
    """Energy in dB, with 1% of errors counting as 3 dB."""
    return trial.energy_db + 300 * float(trial.noisy_errors.mean())


class _Search:
    def __init__(self, link: Link, taps: Complexes) -> None:
        self.link, self.taps, self.order = link, taps, taps.shape[2] - 1
        self.lookahead = lookahead_samples(link) > 0
        self.gain = normalised(link, taps)[1] ** 2
        self.isolated = self._screen()
        self.reference = min(self.isolated.values(), key=_score)
        # Users whom no timing can serve must not decide it for the others.
        served = self.reference.noisy_errors < 0.01
        self.watched = served if served.any() else np.ones_like(served)
        self.hopeless = not served.any()
        symbols = LOOKAHEAD_TRIAL_SYMBOLS if self.lookahead else TRIAL_SYMBOLS
        blocks = min(max(math.ceil(symbols / (link.users * link.subcarriers)), 18), 1024)
        watched = None if self.hopeless else self.watched
        self.trial = functools.cache(lambda timing: run_trial(link, taps, timing, blocks, watched))

    def best(self, current: Timing | None) -> Timing:
        if current is not None and self._good(self.trial(current)):
            return current
        picks = []
        for candidates in self._groups():
            plausible = [timing for timing in candidates if self._plausible(timing)]
            if self.link.guard != "auto":
                return self._pick(plausible, candidates).timing
            if plausible := [each for each in plausible if self._sensible(self._alone(each), 0.5)]:
                picks.append(self._pick(plausible, []))
                if self._good(picks[-1]) or self.hopeless:
                    return picks[-1].timing
                if self.trial.cache_info().currsize > MAX_TRIALS:
                    break
        if picks:
            return self._choose(picks).timing
        every = sorted(
            (timing for group in self._groups() for timing in group),
            key=lambda timing: _score(self._alone(timing)),
        )
        return self._pick([], every).timing

    def leaves_a_floor(self, timing: Timing) -> bool:
        """For the users that isolated blocks can serve."""
        trial = self.trial(timing)
        at_risk = self._headroom_db(trial) < LEAST_HEADROOM_DB[timing.guard > 0]
        return not self.hopeless and bool(at_risk or trial.errors[self.watched].any())

    def _screen(self) -> dict[int, Trial]:
        """Trials of isolated blocks by offset, outward from the channel's main energy."""
        self._plain = self.link.replace(lookahead=0)
        self.isolated = {}
        profile = power_profile(self.taps)
        starts = {int(profile.argmax()), round(float(profile @ np.arange(len(profile))))}
        if self.lookahead:  # its window grows by every tap between the first and the delay
            latest = int(np.searchsorted(np.cumsum(profile), 0.01)) + SCREEN_OFFSETS
            starts = {min(start, latest) for start in starts}
        for start in starts:
            for step in (1, -1):
                offset, previous = start, math.inf
                while 0 <= offset <= self.order and abs(offset - start) <= SCREEN_OFFSETS:
                    score = _score(self._alone(Timing(0, offset)))
                    if score > max(previous, min(map(_score, self.isolated.values())) + SCREEN_DB):
                        break
                    offset, previous = offset + step, score
        return self.isolated

    def _alone(self, timing: Timing) -> Trial:
        """The trial of `timing`'s offset with a guard so long that blocks do not meet."""
        offset = timing.delay - timing.guard
        if offset not in self.isolated:
            apart = Timing(self.order, self.order + offset)
            blocks = max(3, 512 // (self.link.users * self.link.subcarriers))
            self.isolated[offset] = run_trial(self._plain, self.taps, apart, blocks)
        return self.isolated[offset]

    def _groups(self) -> list[list[Timing]]:
        """The timings that the link allows, cheapest first, in groups of rising guard."""
        link = self.link
        offsets = sorted(self.isolated, key=lambda offset: _score(self.isolated[offset]))
        if isinstance(link.delay, int):
            guards = {max(link.delay - offset, 0) for offset in offsets}
            return [[Timing(guard, link.delay)] for guard in sorted(guards)]
        if link.guard != "auto":
            delays = range(min(4 * max(offsets) + 4 + _guard_for(link, 0), MAX_TAPS + 1))
            timings = [Timing(_guard_for(link, delay), delay) for delay in delays]
            return [[each for o in offsets for each in timings if each.delay - each.guard == o]]
        # Long guards, and any with look-ahead, are rarely needed: step through them faster.
        steps, guard = [], 0
        while guard < self.order:
            steps.append(guard)
            guard += max(1, guard if self.lookahead else guard // 16)
        groups = [[Timing(r, r + offset) for offset in offsets] for r in [*steps, self.order]]
        return [[each for each in group if each.delay <= MAX_TAPS] for group in groups]

    def _plausible(self, timing: Timing) -> bool:
        """False where backward IBI alone is clearly too much."""
        alone = self._alone(timing)
        if self.lookahead or timing.delay <= 2 * timing.guard:
            return True
        added = backward_errors(self.link, self.taps, alone, timing.guard) - alone.errors
        return bool(added[self.watched].mean() < 5 * TOLERATED_ERRORS)

    def _pick(self, plausible: list[Timing], fallback: list[Timing]) -> Trial:
        trials: list[Trial] = []
        for timing in plausible[:MAX_TRIALS_PER_GUARD]:
            # A run is seldom cheaper than isolated blocks, so the rest could not be chosen.
            floor = self._alone(timing).energy_db
            if any(
                self.hopeless
                or (
                    self._tolerable(t)
                    and t.energy_db < floor + NEAR_DB * (1 if self._clean(t) else -1)
                )
                for t in trials
            ):
                break
            trials.append(self.trial(timing))
        if not any(map(self._tolerable, trials)):
            trials += map(self.trial, fallback[:5])
        return self._choose(trials)

    def _choose(self, trials: list[Trial]) -> Trial:
        tolerable = [trial for trial in trials if self._tolerable(trial)]
        if not tolerable:
            return min(trials, key=lambda trial: (not self._steady(trial), _score(trial)))
        least = min(trial.energy_db for trial in tolerable)
        near = [trial for trial in tolerable if trial.energy_db <= least + NEAR_DB]
        return min(
            near, key=lambda t: (not self._clean(t) and 1 + self._added_errors(t), t.energy_db)
        )

    def _added_errors(self, trial: Trial) -> float:
        return float((trial.noisy_errors - 1.5 * self.reference.noisy_errors)[self.watched].mean())

    def _steady(self, trial: Trial) -> bool:
        return trial.growth < STEADY_GROWTH and (self.reference.softened or not trial.softened)

    def _tolerable(self, trial: Trial) -> bool:
        added = (trial.errors - 1.5 * self.reference.errors)[self.watched].mean()
        return self._steady(trial) and added < TOLERATED_ERRORS

    def _headroom_db(self, trial: Trial) -> float:
        """Infinite where no tone can grow."""
        has_tone = trial.samples_db > trial.energy_db + TONE_DB
        if not (self.lookahead and has_tone and alphabet(self.link).moving_share < 1):
            return math.inf
        limit_db = self.link.power_limit_db + 10 * math.log10(SAMPLES_OVER_ENERGY / self.gain)
        return limit_db - trial.samples_db

    def _calm(self, trial: Trial) -> bool:
        return self.hopeless or trial.timing.guard > 0 or self._headroom_db(trial) > HEADROOM_DB

    def _clean(self, trial: Trial) -> bool:
        # A near miss in so short a run means errors in a long one.
        near_miss = (trial.clearance < CLEAN_CLEARANCE * self.reference.clearance)[self.watched]
        clean = not near_miss.any() and self._added_errors(trial) <= CLEAN_ERRORS
        return self._tolerable(trial) and self._calm(trial) and (clean or self.hopeless)

    def _sensible(self, trial: Trial, slack_db: float = 0.0) -> bool:
        allowed = SENSIBLE_LOOKAHEAD_DB if self.lookahead else SENSIBLE_DB
        if self.reference.softened:  # energy then follows the limit, not the timing
            allowed += 10
        return trial.energy_db <= self.reference.energy_db + allowed + slack_db

    def _good(self, trial: Trial) -> bool:
        return self._clean(trial) and self._sensible(trial)
