"""What a user's own precoder must be."""

from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

from ...model.arrays import ArrayLike, Complexes
from ...model.link import Link


@runtime_checkable
class PrecoderProtocol(Protocol):
    """A class that is made as `Class(link, taps)`, and has `precode`. It need not derive from this.

    `taps` is complex (K, N, ν+1). With cyclic padding a block arrives as its circular convolution
    with them, and the module adds the guard. These members are optional:

    - `guard`, `delay`: whole numbers that replace the link's.
    - `update(taps)`: takes new CSI. Without it, each CSI gets an instance of its own.
    - `flush()`: gives the blocks (…, N, M) that `precode` has held back.
    - `stats`: a dictionary of numbers or real arrays about the last call, which is passed on.
    - `receive(received)`: maps the received points (B, K, M) to those that are decided.
    - `flat = True`: the class is written for a flat channel, and `taps` is one matrix (K, N).
    - `keep_samples = True`: the module may scale and repeat the samples, but not mix them.
    """

    def __init__(self, link: Link, taps: Complexes) -> None:
        """Prepare for one link and one CSI."""

    def precode(self, symbols: Complexes) -> ArrayLike:
        """Points (B, K, M) → samples (B, N, M), which aim at `link.amplitudes` times them."""


class WithOptions(NamedTuple):
    """A user's class, or its name, and the keywords for its constructor."""

    precoder: str | type[PrecoderProtocol]
    options: dict[str, Any]


# One of ours by its name, or a user's class: itself, or in one of `loading.FORMS`.
PrecoderName: TypeAlias = str | type[PrecoderProtocol] | WithOptions


def with_options(precoder: PrecoderName, /, **options: Any) -> PrecoderName:
    """Your own precoder, to be made as `Class(link, taps, **options)`."""
    if isinstance(precoder, WithOptions):
        return WithOptions(precoder.precoder, precoder.options | options)
    return WithOptions(precoder, options) if options else precoder
