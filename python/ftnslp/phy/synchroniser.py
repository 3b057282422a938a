"""From a receiver's samples to frames, of any version."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ..kernel import phy as native
from ..model.arrays import Complexes, Reals
from ..model.link import Link
from ..precoding.plugins.receiving import LoneReceive
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName, user_class_of
from ..waveform.resampler import pulse_delay, receiving_filter
from .carrier import MAX_OFFSET, possible_offsets
from .data_coding import HeardField, HeardSymbols, pilot_constellation
from .frames.format import DataSearch, FrameFormat
from .frames.sequences import pilot_labels
from .frames.signal_field import ROBUST_COPIES, SignalField
from .frames.training import PREAMBLE_LENGTH, PREAMBLE_PERIOD, PREAMBLE_SIGNS
from .frames.versions import FORMATS, frame_format
from .sounding import training_reader

TIMING_STEPS = 1024  # per symbol
SEARCH_SYMBOLS = 1024  # at a time
THRESHOLD = 0.48  # of the preamble: noise passes with a probability of about exp(−40) per symbol
SOUNDING_LIKENESS = 0.5  # the periods of a real sounding are at least this alike
STEADY_OFFSET = 0.1 / PREAMBLE_PERIOD  # an offset this near the last needs no resolving
UNPROVED_FRAMES = 2  # unless this many have passed since a frame proved that one right
DRIFT_MEMORY = 0.98  # the clock offset that is shown is a mean over about 50 frames


@dataclasses.dataclass(frozen=True, eq=False)
class Training:
    """The start of a frame, as one user heard it."""

    sample: int  # where it starts in the stream
    carrier_offset: float  # in Hz
    sounding: Complexes  # (periods, n), with the carrier offset taken out
    taps: Complexes  # (N, window), by least squares
    noise: float  # the variance of each one's error
    signal_field: SignalField | None  # None in version 1

    @property
    def format(self) -> type[FrameFormat]:
        """That of its version."""
        return FORMATS[self.signal_field.version if self.signal_field else 1]


@dataclasses.dataclass(frozen=True, eq=False)
class Payload:
    """A served frame's data symbols, scaled to the unit constellation, and what tracking found."""

    training: Training
    symbols: Complexes
    guard: int
    drift: float  # of the receiver's clock against the transmitter's, as a ratio
    evm: float  # the pilots' RMS error, over the constellation's RMS
    pilot_errors: Reals  # each one's, squared

    def field(self, link: Link, user: int) -> HeardField | None:
        """The user's header, and the way to its packets. None if the header is damaged."""
        signal, version = self.training.signal_field, self.training.format
        named = (signal.number, signal.adaptive) if signal else (None, False)
        return version.coding.read(
            version, link, user, HeardSymbols(self.symbols, self.pilot_errors, *named)
        )


class FrameSynchroniser:
    """Finds frames in samples that come in pieces. What it finds does not depend on the cuts."""

    def __init__(self, link: Link, user: int, precoder: PrecoderName = DEFAULT_PRECODER) -> None:
        self._receives = _own_receives(link, user, precoder)
        self._user, self._stream, self._last_guard = user, native.SampleStream(), 0
        self.set_link(link)
        self._readers = [training_reader(form) for form in self._frame.trainings]
        self._order = list(range(len(self._readers)))  # in which to try them: the last one first
        self._forms = [
            (version, form) for version in FORMATS for form in FORMATS[version].signal_forms
        ]
        self._searched = 0.0  # no preamble starts before this sample
        self._found: tuple[float, float] | None = None  # a start, and cycles per symbol
        self._open: tuple[Training, DataSearch] | None = None  # a frame whose data are due
        self._proved, self._unproved = 0.0, UNPROVED_FRAMES
        self._tracked = math.nan  # the carrier offset that the last pilots showed, per symbol
        self._mirrored = self.iq_swapped = False  # as samples are read, and as a frame has proved
        self.frames = self.served_frames = 0
        self.strangers = 0  # preambles that no sounding of this link followed
        self.out_of_range = 0  # frames whose carrier offset was too large
        self.carrier_offset = math.nan  # the last frame's, in Hz
        self._drift_sum = self._drift_weight = 0.0
        self.idle_seconds = 0.0  # of signal that must come before there is more to do
        self._squared_evm = 0.0

    @property
    def clock_offset(self) -> float:
        """In ppm. It is a mean over recent frames, since one frame gives only a rough estimate."""
        return 1e6 * self._drift_sum / self._drift_weight if self._drift_weight else math.nan

    def set_link(self, link: Link) -> None:
        """Take the same link at another sample rate."""
        self._frame = frame = frame_format(link)
        # Room around a frame for the pulse, and for the delays that the pilot search allows.
        self._margin = pulse_delay(link) + 2 * link.sounding_taps
        matched = receiving_filter(link, frame.ratio, math.ceil(TIMING_STEPS / frame.ratio))
        self._stream.set_filter(matched.bank, frame.ratio, self._margin)
        self.max_offset_hz = MAX_OFFSET * frame.symbol_rate

    @property
    def latency(self) -> float:
        """The most samples that must follow the end of a frame, before it has been read."""
        return (SEARCH_SYMBOLS + 2 * PREAMBLE_LENGTH + 2 * self._margin) * self._frame.ratio

    @property
    def image_db(self) -> float:
        """The receiver's own I/Q image, which is being removed. NaN until it has been served."""
        return 20 * math.log10(abs(self._stream.image)) if self._stream.image else math.nan

    def evm(self) -> float:
        """The RMS error of all pilots so far, over the constellation's RMS."""
        return math.sqrt(self._squared_evm / self.served_frames) if self.served_frames else math.nan

    def push(self, samples: Complexes, last: bool = False) -> Iterator[Training | Payload]:
        """Take samples, and yield each part of a frame once it is whole; with `last`, cut too."""
        self._stream.append(samples)
        end, ratio = self._stream.end, self._frame.ratio
        while (wanted := self._wanted(last)) <= end:
            if self._found is None:
                self._search()
            elif self._open is None:
                if training := self._training(*self._found):
                    signal = training.signal_field
                    self._open = (
                        training,
                        training.format.data_search(self._frame.link, signal),
                    )
                    yield training
                else:
                    self._found = None
            else:
                start, (training, search) = self._found[0], self._open
                self._found = self._open = None
                if search.candidates and (payload := self._demodulate(start, training, search)):
                    yield payload
        self.idle_seconds = (wanted - end) / ratio / self._frame.symbol_rate
        needed_from = self._found[0] if self._found else self._searched
        self._stream.forget(math.floor(needed_from - self._margin * ratio) - 1)

    def _wanted(self, last: bool) -> float:
        """How many samples the stream must have had before the next step."""
        ratio = self._frame.ratio
        if self._found is None:
            ahead = SEARCH_SYMBOLS + 2 * PREAMBLE_LENGTH + self._margin
            return self._searched + (1 if last else ahead * ratio)
        if self._open is None:
            end = self._found[0] + self._frame.trainings[0].signal_end * ratio
            copies = self._frame.trainings[0].signals_end(ROBUST_COPIES) + self._margin
            return (
                end if last else max(self._found[0] + copies * ratio, native.SampleStream.SETTLING)
            )
        return 0 if last else self._found[0] + (self._open[1].end + self._margin) * ratio

    def _search(self) -> None:
        count, ratio = SEARCH_SYMBOLS + 2 * PREAMBLE_LENGTH - 1, self._frame.ratio
        found = self._stream.search(
            self._searched, count, PREAMBLE_PERIOD, PREAMBLE_SIGNS, THRESHOLD
        )
        if found:
            self._found = self._searched + found[0] * ratio, found[1]
        self._searched += (found[0] + PREAMBLE_LENGTH if found else SEARCH_SYMBOLS) * ratio

    def _training(self, start: float, offset: float) -> Training | None:
        training = self._reading(start, offset)
        if not (training and training.signal_field) and self._unproved >= UNPROVED_FRAMES:
            self._mirror(not self._mirrored)
            other = self._reading(start, offset)
            if _plausibility(other) > _plausibility(training):
                training = other
            else:
                self._mirror(not self._mirrored)
        self._unproved += 1
        if training is None:
            self.strangers += 1
        elif abs(training.carrier_offset) > self.max_offset_hz:
            self.out_of_range += 1
        else:
            self.frames, self.carrier_offset = self.frames + 1, training.carrier_offset
            if training.signal_field:
                self._prove(training)
            return training
        return None

    def _reading(self, start: float, offset: float) -> Training | None:
        """The first that has a SIGNAL field, or else the first that may be of version 1."""
        rate, training = self._frame.symbol_rate, None
        for halvings, guess in self._guesses(start, -offset if self._mirrored else offset):
            reader = self._readers[halvings]
            if heard := self._stream.training(reader, start, guess, SOUNDING_LIKENESS):
                cycles, sounding, taps, noise = heard
                reading = Training(round(start), cycles * rate, sounding, taps, noise, None)
                signal_field = self._signal_field(reader, taps)
                if signal_field and signal_field.halvings == halvings:
                    self._order.sort(key=lambda each: each != halvings)
                    return dataclasses.replace(reading, signal_field=signal_field)
                if not (training or halvings):
                    training = reading
        return training

    def _signal_field(self, reader: native.TrainingReader, taps: Complexes) -> SignalField | None:
        for place, (version, form) in enumerate(self._forms):
            if (signal_field := form.read(reader, taps)) and signal_field.version == version:
                self._forms.insert(0, self._forms.pop(place))  # the next is likely to be the same
                return signal_field
        return None

    def _mirror(self, mirrored: bool) -> None:
        self._mirrored = mirrored
        self._stream.mirror(mirrored)

    def _prove(self, training: Training) -> None:
        self.iq_swapped = self._mirrored
        self._proved, self._unproved = training.carrier_offset / self._frame.symbol_rate, 0

    def _guesses(self, start: float, offset: float) -> Iterator[tuple[int, float]]:
        """At the sounding's window and the whole carrier offset, the likeliest first."""
        nearest = offset + round((self._proved - offset) * PREAMBLE_PERIOD) / PREAMBLE_PERIOD
        steady = self._unproved < UNPROVED_FRAMES and abs(nearest - self._proved) < STEADY_OFFSET
        for halvings in list(self._order):
            for guess in [nearest] if steady else self._resolved(start, offset, halvings):
                yield halvings, guess

    def _resolved(self, start: float, offset: float, halvings: int) -> list[float]:
        form = self._frame.trainings[halvings]

        def likelihood(guess: float) -> float:
            """The energy that the matched filter catches, with a bias towards small offsets."""
            symbols = self._stream.symbols(start, guess, form.known_end).astype(complex)
            return float(np.vdot(symbols, symbols).real) * (1 - 0.3 * abs(guess))

        symbols = self._stream.symbols(start, offset, form.known_end)
        rests = possible_offsets(symbols, form, self._readers[halvings])
        return sorted((offset + rest for rest in rests), key=likelihood, reverse=True)

    def _demodulate(self, start: float, training: Training, search: DataSearch) -> Payload | None:
        link, signal, (first, candidates, length) = self._frame.link, training.signal_field, search
        # Where there are several forms, that of the last frame is tried first.
        candidates.sort(key=lambda slots: slots.guard != self._last_guard)
        known = pilot_constellation(link, bool(signal and signal.adaptive))
        pilots = known.points[
            pilot_labels(known, self._user, max(each.pilots for each in candidates))
        ]
        # Symbol 0 is looked for from a window early to two late, or to one after a longer guard.
        window, cycles = link.sounding_taps, training.carrier_offset / self._frame.symbol_rate
        places = first - window, 2 * window + max(window, candidates[0].guard)
        # The training fields are short, so their offset may be too far off to find the pilots by.
        for tried in [self._tracked] * (abs(cycles - self._tracked) < STEADY_OFFSET) + [cycles]:
            if found := self._stream.data(start, tried, length, *places, candidates, pilots):
                break
        else:  # so all of it is searched: lost samples bring the next frame early
            return None
        index, symbols, drift, left, evm, sure_until, pilot_errors = found
        self._tracked = tried + left
        self._last_guard = candidates[index].guard
        self._searched = start + sure_until * self._frame.ratio
        weight = len(symbols) ** 3  # the variance of a fitted slope falls as the length cubed
        self._drift_sum = DRIFT_MEMORY * self._drift_sum + weight * drift
        self._drift_weight = DRIFT_MEMORY * self._drift_weight + weight
        self._prove(training)
        self.served_frames += 1
        self._squared_evm += evm**2
        if receive := self._receives.get(bool(signal and signal.adaptive)):
            symbols = receive(symbols[None])[0]
        return Payload(training, symbols, self._last_guard, drift, evm, pilot_errors)


def _own_receives(link: Link, user: int, precoder: PrecoderName) -> dict[bool, LoneReceive]:
    """A user's class, if it has `receive`, by whether a frame is adaptive. Those give it QPSK."""
    if not ((user_class := user_class_of(precoder)) and user_class.receives):
        return {}
    links = {False: link, True: link.replace(constellation="qpsk")}
    return {adaptive: LoneReceive(user_class, each, [user]) for adaptive, each in links.items()}


def _plausibility(training: Training | None) -> float:
    """A sounding that is read with I and Q exchanged is spread evenly over all taps."""
    if training is None:
        return -math.inf
    if training.signal_field:
        return math.inf
    powers = np.sum(np.abs(training.taps.astype(complex)) ** 2, axis=0)
    return float(powers.std() / (powers.mean() or 1))
