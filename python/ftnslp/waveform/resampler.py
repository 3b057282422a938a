"""Pulse shaping and matched filtering between the symbol rate and the radio's sample rate.

Waveforms are in volts, for a pulse of energy T₁. A transmitter followed by a receiver gives the
taps RC(i·αξ), centred on lag 0: the receiver takes out the delay of both.
"""

import math

from ..model import pulse
from ..model.arrays import Reals
from ..model.link import Link
from .interpolation import Interpolator, Resampler


def pulse_delay(link: Link) -> int:
    """The transmit filter's delay, in symbol periods."""
    return math.ceil(pulse.half_span(link.rolloff) / pulse.spacing(link))


def waveform_noise(link: Link, variance: Reals) -> Reals:
    """The variance of a waveform sample that leaves `variance` after the matched filter."""
    return variance * link.waveform_rate * link.nyquist_period


def shaping_filter(link: Link, phases: int) -> Interpolator:
    """The pulse, for samples at T_s."""
    return Interpolator(lambda lag: _pulse(link, lag), pulse_delay(link), phases)


def receiving_filter(link: Link, ratio: float, phases: int) -> Interpolator:
    """The matched filter, for a waveform of `ratio` samples per symbol."""
    gain = link.exact_alpha / ratio
    return Interpolator(
        lambda lag: gain * _pulse(link, lag / ratio), pulse_delay(link) * ratio, phases
    )


def shaper(link: Link, streams: int) -> Resampler:
    """From samples at T_s to the waveform. Sample i peaks at (i + `pulse_delay`)·T_s."""
    up, down = link.oversampling.as_integer_ratio()
    return Resampler(shaping_filter(link, up), down / up, -pulse_delay(link), streams)


def matched_filter(link: Link, streams: int) -> Resampler:
    """From the waveform to samples at T_s, such that the shaper's input i is its output i."""
    up, down = link.oversampling.as_integer_ratio()
    ratio = up / down
    return Resampler(receiving_filter(link, ratio, down), ratio, pulse_delay(link) * ratio, streams)


def _pulse(link: Link, symbols: Reals) -> Reals:
    root = pulse.truncated_root(symbols * pulse.spacing(link), link.rolloff)
    return root * math.sqrt(link.packing_ratio)
