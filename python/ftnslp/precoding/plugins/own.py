"""A user's class as a `Scheme`. Nothing that it returns goes on unchecked."""

import copy
import functools
import threading
import time
from typing import ClassVar

import numpy as np

from ...channels.paths import heard_users
from ...model.arrays import ArrayLike, Complexes, Integers
from ...model.checks import MAX_TAPS, whole
from ...model.link import Link, amplified, for_users
from ..labels import absent
from ..power import gain_to_fixed_power
from ..scheme import DEFAULT_SETUP, Decisions, Scheme, Setup
from ..stats import Stats
from ..timing import Timing
from .loading import blamed
from .protocol import PrecoderProtocol
from .user_class import UserClass

MAX_PAIRED_SYMBOLS = 1 << 17  # per user, that wait for one call of a class with `receive`

# For a linear class at 2×2 the power is then off by about 0.12 dB (RMS), or by 0.2 dB with 1,024.
FINAL_PROBE_SYMBOLS = 1 << 12


class OwnPrecoder(Scheme):
    """Their class sees only the users that have a channel, and only points of the constellation.

    Where `setup.decisions` pairs it with a receiver, an instance gets one call of `precode`, and
    later one of `receive` with the same blocks. So it may keep whatever it likes between the two.
    """

    user_class: ClassVar[UserClass]
    takes_labels, mixes_constellations, is_slow = True, False, True
    _instance: PrecoderProtocol | None  # None until it is needed, and where nobody is served
    _ready: list[np.ndarray]  # blocks that have been checked, and not yet passed on
    _timing: Timing
    _decisions: Decisions | None
    _labels: Integers  # of the blocks that are held

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        self._name, self._served = self.user_class.name, heard_users(self.taps)
        self._view, self._gain = self._their_link(), 1.0
        self._unused = threading.Lock()
        self._begin()
        if not hasattr(self.user_class.theirs, "update"):  # or `follow` may yet bring an instance
            self._make()

    @property
    def timing(self) -> Timing:  # type: ignore[override]
        if not hasattr(self, "_timing"):
            self._make()
        return self._timing

    def send(self, symbols: np.ndarray, count: int) -> tuple[Complexes, Stats]:
        began = time.perf_counter()
        if count:
            self._make()
            self._labels = np.concatenate([self._labels, symbols[:count]])
            self.held += count
        if self._decisions is not None:
            if self.held * self.link.subcarriers >= MAX_PAIRED_SYMBOLS:
                self._release()
        elif self._instance is None:
            self._release()
        elif count:
            with blamed(self._name, "in precode"):
                returned = self._instance.precode(self._points(symbols[:count]))
            self._accept(returned, "precode", 0 if hasattr(self._instance, "flush") else count)
            self.own_stats = self.user_class.stats(self._instance)
        samples = self._emptied()
        return samples, self.measured(samples, time.perf_counter() - began)

    def flush(self) -> tuple[Complexes, Stats] | None:
        began = time.perf_counter()
        self._release()
        if not self._ready:
            return None
        samples = self._emptied()
        return samples, self.measured(samples, time.perf_counter() - began)

    def follow(self, previous: "OwnPrecoder") -> None:
        same = self._decisions is None and self._sees_the_same_link(previous)
        if same and (update := getattr(previous._instance, "update", None)):
            with blamed(self._name, "in update"):
                update(self._their_taps())
            self._instance, self.held, self._made = previous._instance, previous.held, True
            self._labels = previous._labels
            self._settle_timing()
        else:
            previous._release()
        self._ready, self.own_stats = previous._ready, previous.own_stats

    def restarted(self, sent_before: Complexes) -> "OwnPrecoder":
        other = self
        if not self._unused.acquire(blocking=False):
            other = copy.copy(self)  # frames may be built side by side, and each starts from rest
            other._begin()
        other._decisions = None  # no paired receiver hears another stream
        return other

    def amplified(self, gain: float) -> "OwnPrecoder":
        # Their energy need not go as q², if they regularise: so aim near, and scale the rest.
        other = super().amplified(gain)
        if not self.setup.rough_power:
            other._gain = gain_to_fixed_power(other, FINAL_PROBE_SYMBOLS)
            other.link, other.own_stats = amplified(other.link, other._gain), {}
            if other._remembers_blocks:
                other._begin()
        return other

    @property
    def _remembers_blocks(self) -> bool:
        """Whether what an instance has precoded may bear on its next blocks."""
        return True

    def _begin(self) -> None:
        self._instance, self._ready, self._made, self.held = None, [], False, 0
        self._labels = np.empty((0, self.link.users, self.link.subcarriers), np.int32)
        self._decisions = self.setup.decisions if self.user_class.receives else None

    def _make(self) -> None:
        if self._made:
            return
        if self._view:
            self._instance = self.user_class.make(self._view, self._their_taps())
        self._made = True
        self._settle_timing()

    def _their_link(self) -> Link | None:
        if not self._served.any():
            return None
        view = self._timed(for_users(self.link, self._served))
        return view if self.user_class.flat else view.replace(transmit_snr_db=None)

    def _sees_the_same_link(self, other: "OwnPrecoder") -> bool:
        return self._view == other._view and bool((self._served == other._served).all())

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
        """Make all blocks that are held ready."""
        if not (count := self.held):
            return
        link, instance = self.link, self._instance
        if instance is None:
            self._ready.append(np.zeros((count, link.antennas, link.subcarriers)))
            self._labels, self.held = self._labels[:0], 0
        elif self._decisions is None:
            with blamed(self._name, "in flush"):
                returned = instance.flush()  # type: ignore[attr-defined]
            self._accept(returned, "flush", count)
        else:
            self._pass_on(self.user_class.precode_all(instance, link, self._points(self._labels)))
            self.own_stats = self.user_class.stats(instance)
            self._instance, self._made = None, False
        if self._decisions is not None:
            self._decisions.append((count, functools.partial(self._received, instance)))

    def _received(self, instance: PrecoderProtocol | None, points: Complexes) -> Complexes:
        if instance is not None:
            points = points.copy()
            points[:, self._served] = self.user_class.receive(instance, points[:, self._served])
        return points

    def _accept(self, returned: object, method: str, least: int) -> None:
        self._pass_on(self.user_class.samples(returned, method, self.link, least, self.held))

    def _pass_on(self, samples: Complexes) -> None:
        self.held -= len(samples)
        labels, self._labels = np.split(self._labels, [len(samples)])
        self._ready.append(self._placed(samples, labels) * self._gain)

    def _emptied(self) -> Complexes:
        none = np.empty((0, self.link.antennas, self.link.subcarriers))
        ready, self._ready = self._ready, []
        return np.concatenate([none, *ready], dtype=self.setup.dtype)
