"""From a receiver's samples to frames."""

import dataclasses
import math

import numpy as np

from ..waveform.interpolation import rotation
from ..waveform.resampler import pulse_delay, receiving_filter
from .detection import find_preamble, refine_offset
from .format import PREAMBLE_LENGTH, SOUNDING_PERIODS, FrameFormat
from .tracking import Payload, PilotTracker

TIMING_STEPS = 1024  # a symbol
SEARCH_SYMBOLS = 2048  # at a time
SOUNDING_LIKENESS = 0.5  # the periods of a real sounding are at least this alike
DC_MEMORY = 0.8  # from frame to frame


@dataclasses.dataclass(frozen=True, eq=False)
class Frame:
    """One frame, as one user heard it."""

    sample: int  # where it starts in the stream
    carrier_offset: float  # in Hz
    sounding: np.ndarray  # (periods, n), with the carrier offset taken out
    payload: Payload | None  # None where the user was not served


class Synchroniser:
    """Finds frames in samples that come in pieces. What it finds does not depend on the cuts."""

    def __init__(self, frame: FrameFormat, user: int) -> None:
        self._frame, self._tracker = frame, PilotTracker(frame, user)
        phases = math.ceil(TIMING_STEPS / frame.ratio)
        self._filter = receiving_filter(frame.link, frame.ratio, phases)
        # Room around a frame for the pulse, and for the delays that the pilot search allows.
        self._margin = pulse_delay(frame.link) + 2 * frame.window
        self._held: np.ndarray = np.zeros(0, np.complex64)
        self._first = 0  # the stream index of the first held sample
        self._searched = 0.0  # no preamble starts before this sample
        self._found: tuple[float, float] | None = None
        self._dc: complex | None = None

    def push(self, samples: np.ndarray, last: bool = False) -> list[Frame]:
        """Take samples, and return the frames that they complete; with `last`, a cut one too."""
        self._held = np.concatenate([self._held, samples], dtype=np.complex64)
        end, ratio, frames = self._first + len(self._held), self._frame.ratio, []
        while True:
            if self._found is None:
                needed = (SEARCH_SYMBOLS + 2 * PREAMBLE_LENGTH + self._margin) * ratio
                if self._searched + (0 if last else needed) >= end:
                    break
                self._search()
                continue
            start, offset = self._found
            symbols = self._frame.precoded_start if last else self._frame.length + self._margin
            if start + symbols * ratio > end:
                break
            self._found = None
            if frame := self._receive(start, offset):
                frames.append(frame)
                if frame.payload:  # else all of it is searched: lost samples bring the next early
                    self._searched = start + frame.payload.sure_until * ratio
        keep = math.floor((self._found or (self._searched,))[0] - self._margin * ratio) - 1
        spent = min(max(0, keep - self._first), len(self._held))
        self._held, self._first = self._held[spent:], self._first + spent
        return frames

    def _search(self) -> None:
        ratio = self._frame.ratio
        times = self._searched + np.arange(SEARCH_SYMBOLS + 2 * PREAMBLE_LENGTH - 1) * ratio
        symbols = self._filter.at(self._held, times - self._first)
        found = find_preamble(symbols - symbols.mean())
        if found:
            self._found = float(times[found[0]]), found[1]
        self._searched += (found[0] + PREAMBLE_LENGTH if found else SEARCH_SYMBOLS) * ratio

    def _receive(self, start: float, offset: float) -> Frame | None:
        frame, ratio = self._frame, self._frame.ratio
        low = max(self._first, math.floor(start - self._margin * ratio))
        high = math.floor(start + (frame.length + self._margin) * ratio)
        samples, start = self._held[low - self._first : high - self._first], start - low
        mean = complex(samples.mean())
        self._dc = mean if self._dc is None else DC_MEMORY * self._dc + (1 - DC_MEMORY) * mean
        samples = samples - np.complex64(self._dc)

        # The offset comes out before the matched filter, whose band edge the signal uses.
        times = start + ratio * (
            frame.sounding_start + np.arange(SOUNDING_PERIODS * frame.sounding_period)
        )
        head = samples[: math.ceil(times[-1] + self._margin * ratio)]
        turned = head * rotation(-offset / ratio, len(head))
        left, likeness = refine_offset(self._filter.at(turned, times.reshape(SOUNDING_PERIODS, -1)))
        if likeness < SOUNDING_LIKENESS:
            return None
        offset += left
        samples *= rotation(-offset / ratio, len(samples))
        # Above α_min the phase of sampling matters: take the one that catches the most energy.
        soundings = self._filter.at(samples, times + ratio * np.arange(4)[:, None] / 4)
        sounding = soundings[np.linalg.norm(soundings, axis=1).argmax()].reshape(
            SOUNDING_PERIODS, -1
        )
        payload = self._tracker.demodulate(lambda at: self._filter.at(samples, start + at * ratio))
        hertz = offset * frame.link.waveform_rate / ratio
        return Frame(round(start + low), hertz, sounding, payload)
