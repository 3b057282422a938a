"""A user's class as a `Scheme`. Nothing that it returns goes on unchecked."""

import copy
import threading
import time
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np

from ...channels.paths import heard_users
from ...model.arrays import ArrayLike, Complexes, Integers, Reals
from ...model.checks import MAX_TAPS, whole
from ...model.link import Link, amplified, for_users
from ..labels import absent
from ..power import gain_to_fixed_power
from ..scheme import DEFAULT_SETUP, Scheme, Setup
from ..stats import Stats
from ..timing import Timing
from .loading import blamed
from .protocol import PrecoderProtocol

LARGEST_SAMPLE = 1e15  # sums of squares must fit single precision


class OwnPrecoder(Scheme):
    """Their class sees only the users that have a channel, and only points of the constellation."""

    theirs: ClassVar[type[PrecoderProtocol]]
    takes_labels, mixes_constellations = True, False
    _instance: PrecoderProtocol | None  # None until it is needed, and where nobody is served
    _ready: list[np.ndarray]  # blocks that have been checked, and not yet passed on
    _timing: Timing
    _labels: Integers  # of those that they have been given, and not yet returned

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        self._name, self._served = self.theirs.__qualname__, heard_users(self.taps)
        self._view, self._gain = self._their_link(), 1.0
        self._unused = threading.Lock()
        self._begin()
        if not hasattr(self.theirs, "update"):  # or `follow` may yet bring an instance
            self._make()

    @property
    def timing(self) -> Timing:  # type: ignore[override]
        self._make()
        return self._timing

    def send(self, symbols: np.ndarray, count: int) -> tuple[Complexes, Stats]:
        self._make()
        began, points = time.perf_counter(), self._points(symbols[:count])
        if self._instance is None:
            self._ready.append(np.zeros((count, self.link.antennas, self.link.subcarriers)))
        elif count:
            with blamed(self._name, "in precode"):
                returned = self._instance.precode(points)
            self._labels = np.concatenate([self._labels, symbols[:count]])
            self.held += count
            self._accept(returned, "precode", least=0 if self._can_flush else count)
            self.own_stats = self._their_stats()
        samples = self._emptied()
        return samples, self.measured(samples, time.perf_counter() - began)

    def flush(self) -> tuple[Complexes, Stats] | None:
        began = time.perf_counter()
        self._release()
        if not self._ready:
            return None
        samples = self._emptied()
        return samples, self.measured(samples, time.perf_counter() - began)

    def follow(self, previous: Self) -> None:
        same = self._view == previous._view and (self._served == previous._served).all()
        if same and (update := getattr(previous._instance, "update", None)):
            with blamed(self._name, "in update"):
                update(self._their_taps())
            self._instance, self.held, self._made = previous._instance, previous.held, True
            self._labels = previous._labels
            self._settle_timing()
        else:
            previous._release()
        self._ready = previous._ready

    def restarted(self, sent_before: Complexes) -> Self:
        if self._unused.acquire(blocking=False):
            return self
        other = copy.copy(self)  # frames may be built side by side, and each starts from rest
        other._begin()
        return other

    def amplified(self, gain: float) -> Self:
        # Their energy need not go as q², if they regularise: so aim near, and scale the rest.
        other = super().amplified(gain)
        other._gain = gain_to_fixed_power(other)
        other.link = amplified(other.link, other._gain)
        other._begin()
        return other

    @property
    def _can_flush(self) -> bool:
        return hasattr(self._instance, "flush")

    def _begin(self) -> None:
        self._instance, self._ready, self._made, self.held = None, [], False, 0
        self._labels = np.empty((0, self.link.users, self.link.subcarriers), np.int32)

    def _make(self) -> None:
        if self._made:
            return
        if self._view:
            with blamed(self._name, f"in {self._name}(link, taps)"):
                self._instance = self.theirs(self._view, self._their_taps())
        self._made = True
        self._settle_timing()

    def _their_link(self) -> Link | None:
        if not self._served.any():
            return None
        return self._timed(for_users(self.link, self._served)).replace(transmit_snr_db=None)

    def _their_taps(self) -> Complexes:
        return self.taps[self._served].astype(complex)

    def _timed(self, link: Link) -> Link:
        """`link`, with the guard and the delay that their class sees."""
        raise NotImplementedError

    def _take_timing(self, own: dict[str, int]) -> None:
        """Set `_timing` and `edge`, where their class has fixed those of `own`."""
        raise NotImplementedError

    def _placed(self, samples: Complexes, labels: Integers) -> Complexes:
        """Their checked samples, as they are to be sent."""
        return samples

    def _settle_timing(self) -> None:
        own = {}
        for name in Timing._fields:
            with blamed(self._name, f"in {name}"):
                value = getattr(self._instance, name, None)
            if value is not None:
                own[name] = whole(f"the {name} of the precoder {self._name}", value, 0, MAX_TAPS)
        self._take_timing(own)

    def _points(self, labels: Integers) -> Complexes:
        link, labels = self.link, labels[:, self._served]
        if (blank := labels == absent(link)).any():  # any point will do, but not one for all
            labels[blank] = np.random.default_rng(0).integers(len(link.points), size=blank.sum())
        return link.points[labels % len(link.points)]

    def _release(self) -> None:
        if self.held:
            with blamed(self._name, "in flush"):
                returned = self._instance.flush()  # type: ignore[union-attr]
            self._accept(returned, "flush", least=self.held)

    def _accept(self, returned: object, method: str, least: int) -> None:
        link, source = self.link, f"the precoder {self._name}: {method} returned"
        try:
            samples = np.asarray(returned)
        except Exception:
            samples = np.asarray(None)
        if samples.dtype.kind not in "iufc":
            raise ValueError(f"{source} {type(returned).__name__}, not an array of numbers")
        shape = link.antennas, link.subcarriers
        if samples.shape[1:] != shape or not least <= len(samples) <= self.held:
            blocks = self.held if least == self.held else f"up to {self.held}"
            raise ValueError(
                f"{source} shape {samples.shape}, but the link needs (blocks, antennas, "
                f"subcarriers) = ({blocks}, {shape[0]}, {shape[1]})"
            )
        if not np.isfinite(samples).all():
            raise ValueError(f"{source} NaN or infinity")
        if (largest := np.abs(samples).max(initial=0)) > LARGEST_SAMPLE:
            raise ValueError(f"{source} a sample of {largest:.3g}, over {LARGEST_SAMPLE:g}")
        self.held -= len(samples)
        labels, self._labels = np.split(self._labels, [len(samples)])
        self._ready.append(self._placed(samples, labels) * self._gain)

    def _emptied(self) -> Complexes:
        none = np.empty((0, self.link.antennas, self.link.subcarriers))
        ready, self._ready = self._ready, []
        return np.concatenate([none, *ready], dtype=self.setup.dtype)

    def _their_stats(self) -> dict[str, Reals]:
        with blamed(self._name, "in stats"):
            stats = getattr(self._instance, "stats", None)
            stats = stats() if callable(stats) else stats
            if stats is None:
                return {}
            items = stats.items() if isinstance(stats, Mapping) else vars(stats).items()
            arrays = {str(name): np.asarray(value) for name, value in items}
        return {
            name: value.astype(float)
            for name, value in arrays.items()
            if value.dtype.kind in "biuf" and value.size and np.isfinite(value).all()
        }
