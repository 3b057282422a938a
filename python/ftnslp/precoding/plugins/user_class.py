"""Calling a user's class, and checking what it returns."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.arrays import Complexes, Reals
from ...model.checks import unknown
from ...model.link import Link
from .loading import blamed
from .protocol import PrecoderProtocol

LARGEST_SAMPLE = 1e15  # sums of squares must fit single precision


class UserClass:
    """The class `theirs`, with the `options` that its constructor gets."""

    def __init__(self, theirs: type[PrecoderProtocol], options: Mapping[str, Any]) -> None:
        self.theirs, self.name, self._options = theirs, theirs.__qualname__, dict(options)
        self.flat = getattr(theirs, "flat", None) is True
        self.keeps_samples = getattr(theirs, "keep_samples", None) is True
        self.receives = callable(getattr(theirs, "receive", None))
        self._check_options()

    def make(self, link: Link, taps: Complexes) -> PrecoderProtocol:
        """An instance."""
        with blamed(self.name, f"in {self.name}(link, taps)"):
            return self.theirs(link, taps, **self._options)

    def make_for_matrix(self, link: Link, matrix: Complexes) -> PrecoderProtocol:
        """An instance for the flat channel `matrix` (K, N)."""
        return self.make(link, np.array(matrix if self.flat else matrix[..., None], complex))

    def samples(
        self, returned: object, method: str, link: Link, least: int, most: int
    ) -> Complexes:
        """What `method` returned, if it is so many blocks."""
        samples = self._numbers(returned, method)
        shape = link.antennas, link.subcarriers
        if samples.shape[1:] != shape or not least <= len(samples) <= most:
            blocks = most if least == most else f"up to {most}"
            raise ValueError(
                f"the precoder {self.name}: {method} returned shape {samples.shape}, but the link "
                f"needs (blocks, antennas, subcarriers) = ({blocks}, {shape[0]}, {shape[1]})"
            )
        return samples

    def precode_all(self, instance: Any, link: Link, points: Complexes) -> Complexes:
        """The samples of all `points`, with any that it holds back."""
        count, can_flush = len(points), hasattr(instance, "flush")
        with blamed(self.name, "in precode"):
            returned = instance.precode(points)
        samples = self.samples(returned, "precode", link, 0 if can_flush else count, count)
        if held := count - len(samples):
            with blamed(self.name, "in flush"):
                returned = instance.flush()
            samples = np.concatenate([samples, self.samples(returned, "flush", link, held, held)])
        return samples

    def receive(self, instance: Any, received: Complexes) -> Complexes:
        """The points (B, K, M) that are to be decided in place of `received`."""
        with blamed(self.name, "in receive"):
            returned = instance.receive(received.astype(complex))
        if (points := self._numbers(returned, "receive")).shape != received.shape:
            raise ValueError(
                f"the precoder {self.name}: receive returned shape {points.shape}, but it was "
                f"given (blocks, users, subcarriers) = {received.shape}"
            )
        return points

    def stats(self, instance: Any) -> dict[str, Reals]:
        """Those of its figures that are numbers."""
        with blamed(self.name, "in stats"):
            stats = getattr(instance, "stats", None)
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

    def _numbers(self, returned: object, method: str) -> Complexes:
        source = f"the precoder {self.name}: {method} returned"
        try:
            values = np.asarray(returned)
        except Exception:
            values = np.asarray(None)
        if values.dtype.kind not in "iufc":
            raise ValueError(f"{source} {type(returned).__name__}, not an array of numbers")
        if not np.isfinite(values).all():
            raise ValueError(f"{source} NaN or infinity")
        if (largest := np.abs(values).max(initial=0)) > LARGEST_SAMPLE:
            raise ValueError(f"{source} a sample of {largest:.3g}, over {LARGEST_SAMPLE:g}")
        return values

    def _check_options(self) -> None:
        try:
            parameters = list(inspect.signature(self.theirs).parameters.values())
        except ValueError:  # a compiled class has no signature to read
            return
        if any(each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL) for each in parameters):
            return
        known = [each.name for each in parameters[2:]]
        for name in self._options.keys() - set(known):
            cause = unknown("option", name, known) if known else f'it takes no option "{name}"'
            raise ValueError(f"the precoder {self.name}: {cause}")
