"""How a user's class is run with each padding."""

import functools

import numpy as np

from ...model.arrays import Complexes, Integers
from ...model.checks import warn_of_link
from ...model.link import Link
from ...model.padding import EDGE, NO_FADE
from ...waveform.propagation import bin_responses
from ..cyclic.prefix import prefix_timing
from ..scheme import Scheme
from ..zero_padded.timing import choose_timing
from .flat import Flattener
from .own import OwnPrecoder
from .pilots import PilotKeeper
from .user_class import UserClass

NO_TIMING = (
    "the precoder {} has no guard or delay attribute, and the link uses zero padding, so a block "
    "does not arrive as its circular convolution with the taps. If the class expects a circular "
    'convolution, set padding = "cyclic"'
)
FOR_FLAT = "the precoder {} is written for a flat channel"
ELSEWHERE = 'Run it in a study with model = "narrowband", or with cyclic padding on a flat channel'


class OwnZeroPadded(OwnPrecoder):
    """Interference between blocks is their class's concern, at the guard and delay that it sees."""

    def _timed(self, link: Link) -> Link:
        return link.replace(**choose_timing(self.link, self.taps, self.setup.current)._asdict())

    def _take_timing(self, own: dict[str, int]) -> None:
        link = self.link
        if self._view and not own and "auto" in (link.guard, link.delay):
            warn_of_link(NO_TIMING.format(self._name))
        self._timing = choose_timing(self._view or link, self.taps)._replace(**own)


class OwnCyclic(OwnPrecoder):
    """Their class sees a plain circular convolution, whatever the guard and the delay are."""

    def _timed(self, link: Link) -> Link:
        return link if link.guard == link.delay else link.replace(guard="auto", delay="auto")

    def _sees_the_same_link(self, other: OwnPrecoder) -> bool:
        mine, theirs = (
            each._view and each._view.replace(guard="auto", delay="auto") for each in (self, other)
        )
        return mine == theirs and bool((self._served == other._served).all())

    @property
    def _remembers_blocks(self) -> bool:
        return self.user_class.receives or hasattr(self._instance, "flush")

    def _their_taps(self) -> Complexes:
        taps, size = super()._their_taps(), self.link.subcarriers
        # The same circular convolution, which `fft(taps, M)` would otherwise cut short.
        return taps if taps.shape[2] <= size else np.fft.ifft(bin_responses(taps, size, 0))

    def _take_timing(self, own: dict[str, int]) -> None:
        link, keeps = self.link.replace(**own), self.user_class.keeps_samples
        self._timing, edge = prefix_timing(
            link, self.taps, self.setup.current, 0 if keeps else EDGE
        )
        self.edge = NO_FADE if keeps else edge

    def _placed(self, samples: Complexes, labels: Integers) -> Complexes:
        if self.setup.framed and not self.user_class.keeps_samples:
            samples = self._pilots.corrected(samples, labels)
        return np.roll(samples, self.delay - self.guard, axis=2)

    @functools.cached_property
    def _pilots(self) -> PilotKeeper:
        return PilotKeeper(self.link, self.taps, self.setup.min_ridge, self.user_class.receives)


class OwnFlat(OwnCyclic):
    """Their class sees one K×N matrix."""

    def _their_taps(self) -> Complexes:
        return self._flattener.matrix[self._served]

    def _placed(self, samples: Complexes, labels: Integers) -> Complexes:
        return super()._placed(self._flattener.filtered(samples), labels)

    @functools.cached_property
    def _flattener(self) -> Flattener:
        link, what = self.link, FOR_FLAT.format(self._name)
        flattener = Flattener(link, self.taps, self.setup.min_ridge)
        if flattener.filters and self.user_class.keeps_samples:
            raise ValueError(
                f"{what} and sets keep_samples, but this channel has several taps, and its samples "
                f"may not be filtered to equalise them. {ELSEWHERE} with alpha = 1. The packet "
                "link does not support it"
            )
        if not (flattener.is_flat or self.setup.framed):
            raise ValueError(f"{what}, but this channel is frequency-selective. {ELSEWHERE}")
        if not flattener.is_flat:  # one noisy sounding must not end a transmission
            warn_of_link(
                f"{what}, but this channel is not flat: a linear filter is added to equalise it, "
                "so the results are not those of the class alone. In a simulation, give "
                "--channel flat to avoid this"
            )
        if flattener.filters and link.alpha < 1.05 * link.min_alpha:
            warn_of_link(
                f"{what}, and no filter can invert the null that the pulse's spectrum has at "
                f"alpha_min: raise alpha, for example to {min(1.0, 1.125 * link.min_alpha):.2g}"
            )
        return flattener


def own_scheme(user_class: UserClass, padding: str) -> type[Scheme]:
    """The `Scheme` that runs that class with that padding."""
    base = {"zero": OwnZeroPadded, "cyclic": OwnFlat if user_class.flat else OwnCyclic}[padding]
    if user_class.flat and base is not OwnFlat:
        raise ValueError(
            f"{FOR_FLAT.format(user_class.name)}, which does not work with zero padding. "
            f"{ELSEWHERE}"
        )
    return type(user_class.theirs.__name__, (base,), {"user_class": user_class})
