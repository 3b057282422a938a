"""How a user's class is run with each padding."""

import functools

import numpy as np

from ...model.arrays import Complexes, Integers
from ...model.checks import warn_of_link
from ...model.link import Link
from ...waveform.propagation import bin_responses
from ..cyclic.prefix import prefix_timing
from ..scheme import Scheme
from ..zero_padded.timing import choose_timing
from .own import OwnPrecoder
from .pilots import PilotKeeper
from .protocol import PrecoderProtocol

NO_TIMING = (
    "the precoder {} has no guard or delay, and the padding is zero, so a block does not arrive "
    'as its circular convolution with the taps: if it expects that, set padding = "cyclic"'
)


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

    def _their_taps(self) -> Complexes:
        taps, size = super()._their_taps(), self.link.subcarriers
        # The same circular convolution, which `fft(taps, M)` would otherwise cut short.
        return taps if taps.shape[2] <= size else np.fft.ifft(bin_responses(taps, size, 0))

    def _take_timing(self, own: dict[str, int]) -> None:
        link = self.link.replace(**own)
        self._timing, self.edge = prefix_timing(link, self.taps, self.setup.current)

    def _placed(self, samples: Complexes, labels: Integers) -> Complexes:
        if self.setup.framed:
            samples = self._pilots.corrected(samples, labels)
        return np.roll(samples, self.delay - self.guard, axis=2)

    @functools.cached_property
    def _pilots(self) -> PilotKeeper:
        return PilotKeeper(self.link, self.taps, self.setup.min_ridge)


@functools.cache
def own_scheme(theirs: type[PrecoderProtocol], padding: str) -> type[Scheme]:
    """The `Scheme` that runs `theirs` with that padding."""
    base = {"zero": OwnZeroPadded, "cyclic": OwnCyclic}[padding]
    return type(theirs.__name__, (base,), {"theirs": theirs})
