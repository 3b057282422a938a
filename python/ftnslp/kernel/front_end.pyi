"""A simulated receiver's oscillator, noise, mixer and converter. Phases are in cycles."""

from ..model.arrays import Complexes

class FrontEnd:
    """`pole` is that of the phase noise's first-order filter."""

    def __init__(self, seed: int, phase: float, pole: float) -> None: ...
    def apply(
        self,
        samples: Complexes,
        cycles: float,
        jitter: float,
        deviation: float,
        gain: float,
        image: complex,
        swap_iq: bool,
        dc: complex,
        levels: float,
    ) -> Complexes:
        """The next samples, through each of these in turn. `cycles` is the offset per sample."""
