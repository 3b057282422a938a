"""From a receiver's samples to frames, of either version."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kernel import vector
from ..model.checks import LinkWarning
from ..model.link import Link
from ..waveform.resampler import pulse_delay, receiving_filter
from .beacon import Beacon, BeaconModem
from .carrier import MAX_OFFSET, OffsetResolver, refine_offset
from .format import (
    BEACON_PERIOD,
    MAX_SYMBOLS,
    MIN_PILOTS,
    PREAMBLE_LENGTH,
    PREAMBLE_PERIOD,
    PREAMBLE_SIGNS,
    SOUNDING_PERIODS,
    FrameFormat,
    Slots,
    cyclic_slots,
)
from .history import SETTLING, History
from .sounding import least_squares

TIMING_STEPS = 1024  # a symbol
SEARCH_SYMBOLS = 1024  # at a time
THRESHOLD = (
    0.48  # of the preamble: noise alone passes with a probability of about exp(−40) a symbol
)
SOUNDING_LIKENESS = 0.5  # the periods of a real sounding are at least this alike
STEADY_OFFSET = 0.1 / PREAMBLE_PERIOD  # an offset this near the last needs no resolving


@dataclasses.dataclass(frozen=True, eq=False)
class Opening:
    """The start of a frame, as one user heard it."""

    sample: int  # where it starts in the stream
    carrier_offset: float  # in Hz
    sounding: np.ndarray  # (periods, n), with the carrier offset taken out
    beacon: Beacon | None  # None in version 1


@dataclasses.dataclass(frozen=True, eq=False)
class Payload:
    """A served frame's data symbols, scaled to the unit constellation, and what tracking found."""

    opening: Opening
    symbols: np.ndarray
    guard: int
    drift: float  # of the receiver's clock against the transmitter's, as a ratio
    evm: float  # the pilots' RMS error, over the constellation's RMS


class _Layout(NamedTuple):
    start: int  # of the precoded part
    candidates: list[Slots]  # the forms that it may have
    end: int


@dataclasses.dataclass
class _Found:
    start: float  # in samples
    offset: float  # in cycles a symbol
    opening: Opening | None = None
    dc: complex = 0
    layout: _Layout = _Layout(0, [], 0)


class Synchroniser:
    """Finds frames in samples that come in pieces. What it finds does not depend on the cuts."""

    def __init__(self, link: Link, user: int) -> None:
        self._user, self._history = user, History()
        self.set_link(link)
        self._modem, self._resolver = BeaconModem(self._frame), OffsetResolver(self._frame)
        self._searched = 0.0  # no preamble starts before this sample
        self._found: _Found | None = None
        self._offset: float | None = None  # the last frame's, if that proved it right
        self.frames = self.served_frames = 0
        self.strangers = 0  # preambles that no sounding of this link followed
        self.out_of_range = 0  # frames whose carrier offset was too large
        self.carrier_offset = self.clock_offset = math.nan  # the last frame's, in Hz and ppm
        self.idle_seconds = 0.0  # of signal that must come before there is more to do
        self._squared_evm = 0.0

    def set_link(self, link: Link) -> None:
        """Take the same link at another sample rate."""
        self._frame = frame = FrameFormat(link)
        self._filter = receiving_filter(link, frame.ratio, math.ceil(TIMING_STEPS / frame.ratio))
        # Room around a frame for the pulse, and for the delays that the pilot search allows.
        self._margin = pulse_delay(link) + 2 * frame.window
        self.max_offset_hz = MAX_OFFSET * frame.symbol_rate

    def evm(self) -> float:
        """The RMS error of all pilots so far, over the constellation's RMS."""
        return math.sqrt(self._squared_evm / self.served_frames) if self.served_frames else math.nan

    def push(self, samples: np.ndarray, last: bool = False) -> Iterator[Opening | Payload]:
        """Take samples, and yield each part of a frame once it is whole; with `last`, cut too."""
        history, ratio = self._history, self._frame.ratio
        history.append(samples)
        while (wanted := self._wanted(last)) <= history.end:
            if (found := self._found) is None:
                self._search()
            elif found.opening is None:
                found.opening = self._open(found)
                if found.opening is None:
                    self._found = None
                else:
                    found.layout = self._layout(found.opening.beacon)
                    yield found.opening
            else:
                self._found = None
                if found.layout.candidates and (payload := self._demodulate(found)):
                    yield payload
        self.idle_seconds = (wanted - history.end) / ratio / self._frame.symbol_rate
        needed_from = self._found.start if self._found else self._searched
        history.forget(math.floor(needed_from - self._margin * ratio) - 1)

    def _wanted(self, last: bool) -> float:
        """How many samples the stream must have had before the next step."""
        found, ratio = self._found, self._frame.ratio
        if found is None:
            ahead = SEARCH_SYMBOLS + 2 * PREAMBLE_LENGTH + self._margin
            return self._searched + (1 if last else ahead * ratio)
        if found.opening is None:
            end = found.start + self._frame.beacon_end * ratio
            return end if last else max(end + self._margin * ratio, SETTLING)
        return 0 if last else found.start + (found.layout.end + self._margin) * ratio

    def _search(self) -> None:
        history, ratio = self._history, self._frame.ratio
        symbols = self._filter.along(
            history.between(history.first, history.end),
            self._searched - history.first,
            ratio,
            SEARCH_SYMBOLS + 2 * PREAMBLE_LENGTH - 1,
        )
        found = vector.find_preamble(symbols, PREAMBLE_PERIOD, PREAMBLE_SIGNS, THRESHOLD)
        if found:
            self._found = _Found(self._searched + found[0] * ratio, found[1])
        self._searched += (found[0] + PREAMBLE_LENGTH if found else SEARCH_SYMBOLS) * ratio

    def _turned(self, found: _Found, length: int) -> tuple[np.ndarray, float]:
        """A frame's samples without the offsets, and its start among them.

        The carrier offset comes out before the matched filter, whose band edge the signal uses.
        """
        ratio = self._frame.ratio
        low = max(0, math.floor(found.start - self._margin * ratio))
        high = math.floor(found.start + (length + self._margin) * ratio)
        samples = vector.turned(self._history.between(low, high), found.dc, -found.offset / ratio)
        return samples, found.start - low

    def _known_part(self, found: _Found) -> np.ndarray:
        return self._filter.along(
            *self._turned(found, self._frame.known_end), self._frame.ratio, self._frame.known_end
        )

    def _open(self, found: _Found) -> Opening | None:
        frame = self._frame
        found.dc = self._history.dc_offset(math.floor(found.start + frame.beacon_end * frame.ratio))
        opening = None
        for offset in self._offsets(found):
            tried = self._opening(dataclasses.replace(found, offset=offset))
            if tried and (tried.beacon or not opening):
                opening = tried
            if opening and opening.beacon:
                break
        if opening is None:
            self.strangers += 1
            return None
        found.offset = opening.carrier_offset / frame.symbol_rate
        if abs(found.offset) > MAX_OFFSET:
            self.out_of_range += 1
            return None
        self._offset = found.offset if opening.beacon else None
        self.frames += 1
        self.carrier_offset = opening.carrier_offset
        return opening

    def _offsets(self, found: _Found) -> list[float]:
        """What the preamble's offset may be with its whole turns a period, the likeliest first."""
        proved, self._offset = self._offset, None
        if proved is not None:
            nearest = round((proved - found.offset) * PREAMBLE_PERIOD) / PREAMBLE_PERIOD
            if abs(found.offset + nearest - proved) < STEADY_OFFSET:
                return [found.offset + nearest]

        def likelihood(offset: float) -> float:
            """The energy that the matched filter catches, with a bias towards small offsets."""
            symbols = self._known_part(dataclasses.replace(found, offset=offset))
            return float(np.vdot(symbols, symbols).real) * (1 - 0.3 * abs(offset))

        rests = self._resolver.rests(self._known_part(found))
        return sorted((found.offset + rest for rest in rests), key=likelihood, reverse=True)

    def _opening(self, found: _Found) -> Opening | None:
        frame, ratio = self._frame, self._frame.ratio
        sounding = slice(frame.sounding_start, frame.known_end - frame.precursors)
        periods = self._known_part(found)[sounding].reshape(SOUNDING_PERIODS, -1)
        left, likeness = refine_offset(periods)
        if likeness < SOUNDING_LIKENESS:
            return None
        found.offset += left
        # Above α_min the phase of sampling matters: take the one that catches the most energy.
        samples, start = self._turned(found, frame.beacon_end)
        first, count = start + frame.sounding_start * ratio, periods.size
        phases = self._filter.along(samples, first, ratio / 4, 4 * count).reshape(count, 4)
        phase = int(np.linalg.norm(phases, axis=0).argmax())
        periods = phases[:, phase].reshape(SOUNDING_PERIODS, -1)
        first = start + (frame.beacon_start + phase / 4) * ratio
        heard = self._filter.along(samples, first, ratio, BEACON_PERIOD)
        beacon = self._modem.read(heard, least_squares(frame, periods))
        return Opening(round(found.start), found.offset * frame.symbol_rate, periods, beacon)

    def _layout(self, beacon: Beacon | None) -> _Layout:
        if beacon is None:
            return _Layout(self._frame.known_end, *self._first_version)
        slots = cyclic_slots(beacon.subcarriers, beacon.guard, beacon.blocks)
        start, length = self._frame.beacon_end, slots.blocks * (slots.size + slots.guard)
        if slots.pilots < MIN_PILOTS or length > MAX_SYMBOLS:
            return _Layout(start, [], 0)
        return _Layout(start, [slots], start + length)

    @functools.cached_property
    def _first_version(self) -> tuple[list[Slots], int]:
        """Those frames do not describe themselves, so they are the link's or else the default."""
        link, usual = self._frame.link, Link()
        if link.padding != "zero":
            length = usual.frame_symbols if link.frame_symbols == "auto" else link.frame_symbols
            names = ("padding", "subcarriers", "guard", "delay", "lookahead")
            changes = {name: vars(usual)[name] for name in names} | {"frame_symbols": length}
            try:
                with warnings.catch_warnings(action="ignore", category=LinkWarning):
                    link = link.replace(**changes)
                FrameFormat(link)
            except ValueError:  # no transmitter could send them with these settings
                return [], 0
        frame = FrameFormat(link)
        guards = [link.guard] if isinstance(link.guard, int) else range(frame.window + 1)
        forms = map(frame.slots, guards)
        return [slots for slots in forms if slots.pilots >= MIN_PILOTS], frame.length

    def _demodulate(self, found: _Found) -> Payload | None:
        precoded, candidates, length = found.layout
        assert found.opening
        frame, ratio = self._frame, self._frame.ratio
        found.dc = self._history.dc_offset(math.floor(found.start + length * ratio))
        samples, start = self._turned(found, length)
        labels = frame.pilot_labels(self._user, max(slots.pilots for slots in candidates))
        # Symbol 0 is looked for from a window early to two late, or to one after a longer guard.
        earliest = precoded - frame.window
        span = 2 * frame.window + max(frame.window, candidates[0].guard)
        pilots = frame.link.points.astype(np.complex64).take(labels)
        result = vector.find_payload(
            self._filter.bank, samples, start + earliest * ratio, ratio, candidates, pilots, span
        )
        if result is None:  # so all of it is searched: lost samples bring the next frame early
            return None
        index, symbols, drift, evm, sure_until = result
        candidates.insert(0, candidates.pop(index))  # try it first next time
        self._searched = found.start + (earliest + sure_until) * ratio
        self._offset, self.clock_offset = found.offset, drift * 1e6
        self.served_frames += 1
        self._squared_evm += evm**2
        return Payload(found.opening, symbols, candidates[0].guard, drift, evm)
