"""What fading and a trace have in common: paths whose gains are a function of time."""

from ..model.arrays import Complexes, Integers, Reals
from ..model.link import Link
from .paths import path_responses


class VaryingChannel:
    """Paths at fixed `delays` in seconds, seen through the link's pulse at the taps' `times`."""

    def __init__(self, link: Link, delays: Reals, times: Integers) -> None:
        self.link, self.delays, self.times = link, delays, times
        self._responses = path_responses(link, delays, times)

    @property
    def linear_seconds(self) -> float:
        """For how long the gains stay within −60 dB of a straight line. It may be infinite."""
        raise NotImplementedError

    def gains(self, seconds: float) -> Complexes:
        """The paths' gains, (K, N, paths)."""
        raise NotImplementedError

    def checked_doppler(self, doppler_hz: float) -> float:
        """`doppler_hz`, if `set_doppler` can take it."""
        raise NotImplementedError

    def set_doppler(self, doppler_hz: float, seconds: float) -> None:
        """Go on at another pace, from where the channel is at `seconds`."""
        self.checked_doppler(doppler_hz)

    def taps(self, seconds: float = 0.0) -> Complexes:
        """The equivalent taps, (K, N, ν+1)."""
        return self.gains(seconds) @ self._responses
