"""A channel's array and its vector of delays or frequencies, read into one order and unit."""

import math
from typing import Any

import numpy as np

from ...channels.paths import finite_array
from ...model.checks import MAX_ANTENNAS, MAX_STUDY_ANTENNAS, MAX_TAPS, choice, real, whole
from . import axes as csi_axes
from . import frequencies as csi_frequencies
from . import values as csi_values
from . import variables as csi_variables
from .arrays import Stored, check_size
from .axes import AXES_HINT
from .frequencies import MAX_FREQUENCIES
from .names import UNITS, short
from .timing import timing_names
from .values import doubt
from .variables import LONGEST_USUAL_DELAY, Arrays, Vector

KINDS = {"taps": None, "paths": "delays", "response": "frequencies"}
NARROWEST_USUAL_BAND = 1e3  # Hz
_LAST_AXIS = {"taps": "tap", "paths": "path", "response": "subcarrier"}


class Source:
    """A channel's array and its vector, and what is assumed in reading them."""

    def __init__(
        self, arrays: Arrays, name: str, form: str, kind: str, vector: Vector | None
    ) -> None:
        self._arrays, self._name, self._form, self._kind = arrays, name, form, kind
        self._vector, self._stored = vector, arrays[name]
        self._along = arrays[vector.name].shape if vector else None
        self._program: str | None = None
        self.notes: list[str] = []
        if self._stored.parts:
            self.notes.append(f"{name} is made of two arrays: {' and '.join(self._stored.parts)}")
        if vector and form not in ("csv", "touchstone"):
            self.notes.append(f'"{vector.name}" holds the {vector.meaning} of "{name}"')

    def values(self, order: list[str] | None, users: Any, antennas: Any, told: bool) -> np.ndarray:
        """The channel as (snapshots, K, N, last), in the given `order` or the one found.

        It was `told` its kind, by a hint or by its name.
        """
        name, stored = self._name, self._stored
        check_size(stored.shape)
        count = math.prod(stored.shape)
        # So many antennas are more likely a wrong guess, unless the user has named the axes.
        max_antennas = MAX_ANTENNAS if order is None else MAX_STUDY_ANTENNAS
        if order is None and self._along and math.prod(self._along) == count in stored.shape:
            order = ["tap"] * len(stored.shape)  # one link
        elif order is None and len(stored.shape) == 1:
            stored = _unflattened(stored, users, antennas)
        shape, bare = stored.shape, order is None
        if order is None:
            order, bare = self._order(shape)
        if len(order) < len(shape) and len(order) == len(shape) - shape.count(1):
            names = iter(order)
            order = [next(names) if size > 1 else "snapshot" for size in shape]
        if len(order) < len(shape):
            raise ValueError(f"--csi-axes must name each axis of {name} {shape}")
        order, sizes = order[: len(shape)], csi_axes.sizes(order, shape)
        self._check_length(sizes)
        array = stored.load()
        csi_variables.check_whole(name, array)
        if self._program == "Sionna" and len(shape) == 7 and shape[0] == 2 and np.isrealobj(array):
            order[0] = "part"  # as its ray tracer gives them by default
        self.is_real = not np.iscomplexobj(array) and "part" not in order
        self._check_links(shape, order, max_antennas)
        if bare and (users, antennas) != tuple(sizes[1:3]):
            timed = bool(timing_names(self._arrays, sizes[0]))
            csi_axes.doubt_bare_order(name, shape, order, self.is_real, timed)
            if not timed and self._vector:
                csi_axes.doubt_vector_place(name, shape, order)
            elif not (timed or told or self.is_real):
                csi_axes.doubt_even_taps(name, array, order)
        words = [_LAST_AXIS[self._kind] if each == "tap" else each for each in order]
        self.axes = tuple(zip(words, shape, strict=True))
        if "part" in order:
            place = order.index("part")
            if order.count("part") > 1 or shape[place] != 2 or np.iscomplexobj(array):
                raise ValueError(
                    "the axis named part must occur once, have length 2 and hold real numbers, "
                    f"but {name} has shape {shape} and type {array.dtype}"
                )
            array = array.take(0, place) + 1j * array.take(1, place)
            order = [each for each in order if each != "part"]
        self._shape, self._axes = array.shape, order
        return finite_array("CSI values", csi_axes.arranged(array, order), complex)

    def paths(self, gains: np.ndarray, unit: str | None) -> tuple[np.ndarray, np.ndarray]:
        """The gains, and their delays in seconds."""
        delays, unit_known = self._read_vector(unit)
        if delays.size == gains.shape[3] == max(delays.shape, default=1):
            delays = delays.ravel()
        else:
            sionna = self._program == "Sionna"
            delays = csi_axes.spread_delays(delays, self._shape, self._axes, sionna)
            delays = csi_axes.arranged(delays, self._axes)
        if not gains.any(axis=(0, 1, 2)).all():
            self.notes.append("paths of zero gain are padding, and are left out")
        gains, delays = csi_axes.shared_delays(gains, delays)
        longest = np.abs(delays).max()
        if not unit_known and longest >= LONGEST_USUAL_DELAY:
            message = f"the delays reach {longest:g} seconds: give --csi-unit, such as ns, us or s"
            if longest >= 1:
                raise ValueError(message)
            doubt(message)
        return gains, delays

    def frequencies(
        self, values: np.ndarray, spacing: Any, subcarriers: Any, carrier: Any, unit: str | None
    ) -> dict[str, Any]:
        """The baseband `frequencies` of `values`, and their `carrier`."""
        count, vector = values.shape[3], self._vector
        if vector and vector.meaning == "frequencies":
            stored, unit_known = self._read_vector(unit)
            stored = stored.ravel()
            if not unit_known and np.ptp(stored) < NARROWEST_USUAL_BAND:
                doubt(f"the frequencies span only {np.ptp(stored):g} Hz: give --csi-unit, like MHz")
            if subcarriers is not None:  # they then give only the spacing
                step = np.median(np.diff(np.sort(stored)))
                stored = csi_frequencies.subcarrier_numbers(subcarriers, count) * step
        elif spacing is None:
            raise ValueError(
                "a response needs frequencies: store freq_hz, or give --csi-spacing (spacing= in "
                "Python); for an impulse response, give --csi-kind taps"
            )
        else:
            if vector and subcarriers is None:
                numbers = self._read_vector(None)[0].ravel()
            else:
                numbers = csi_frequencies.subcarrier_numbers(subcarriers or "centred", count)
            spacing = real("spacing", spacing, 1e-3, 1e12)
            if not vector and csi_frequencies.is_intels(numbers, spacing, subcarriers):
                numbers = csi_frequencies.INTEL_SUBCARRIERS
                self.notes.append(csi_frequencies.INTEL_NOTE)
            stored = numbers * spacing
            if not vector and subcarriers is None:
                self.notes.append("the subcarriers rise evenly, with 0 Hz at the middle one")
        if len(stored) != count:
            raise ValueError(
                f"there are {len(stored)} frequencies for {count} values per user and antenna: the "
                "two numbers must be equal"
            )
        if subcarriers is None and (not vector or stored[0] == 0 == stored.min()):
            csi_frequencies.doubt_centred(values)
        taken = csi_frequencies.carrier_of(
            stored, carrier, csi_variables.stored_carriers(self._arrays)
        )
        if taken and carrier is None:
            self.notes.append(f"the carrier is {taken / 1e6:.10g} MHz (--csi-carrier sets another)")
        if 0 < (nulls := np.count_nonzero(~values.any(axis=(0, 1, 2)))) < count:
            self.notes.append(f"{nulls} subcarriers are null, and are left out of the fit")
        return {"frequencies": stored - taken, "carrier": taken}

    def _order(self, shape: tuple[int, ...]) -> tuple[list[str], bool]:
        """The axes, and whether only the shape speaks for them."""
        if self._form == "touchstone" or (self._form == "csv" and len(shape) > 2):
            return list(csi_axes.AXES[-len(shape) :]), False
        matlab, along = self._form.startswith("mat"), self._along
        if self._form == "quadriga" or self._has_paths_third(shape):
            self._program = "QuaDRiGa"
            self.notes.append(f"{self._name} has the layout that {self._program} uses")
            return list(csi_axes.SNAPSHOTS_LAST), False
        if known := csi_axes.known_layout(self._name, shape, self._kind, along, matlab):
            self._program, order = known
            self.notes.append(f"{self._name} has the layout that {self._program} uses")
            return order, False
        length = None if along is None else [1, *(size for size in along if size > 1)][-1]
        return csi_axes.bare_order(self._name, shape, length, matlab), True

    def _has_paths_third(self, shape: tuple[int, ...]) -> bool:
        """Delays of the gains' own shape show the paths' axis: they differ most along it."""
        if not (self._kind == "paths" and len(shape) == 4 and self._along == shape):
            return False
        delays = self._read_vector(None)[0]
        return bool(delays.size and np.ptp(delays, 2).mean() > np.ptp(delays, 3).mean())

    def _read_vector(self, unit: str | None) -> tuple[np.ndarray, bool]:
        """Its values in seconds or Hz, and whether their unit was stated."""
        assert self._vector
        name, meaning, own = self._vector
        values = finite_array(meaning, np.real(self._arrays[name].load()), float)
        units = UNITS.get(meaning, {})
        unit = own if unit is None else choice(f"unit of {meaning}", short(str(unit)), units)
        return values * units.get(unit or "", 1.0), unit is not None

    def _check_length(self, sizes: list[int]) -> None:
        name, length, kind, along = self._name, sizes[3], self._kind, self._along
        if 0 in sizes:
            raise ValueError(f"{name} is empty: its shape is {self._stored.shape}")
        if length > (most := MAX_FREQUENCIES if kind == "response" else MAX_TAPS):
            raise ValueError(
                f"{name} has {length} values per user and antenna, over the limit of {most} for "
                f"{kind}"
            )
        if along and math.prod(along) == max(along) != length and not self._program:
            raise ValueError(
                f"{name} has {length} values per user and antenna, but there are {max(along)} "
                f"{KINDS[kind]}: {AXES_HINT}"
            )

    def _check_links(self, shape: tuple[int, ...], order: list[str], most: int) -> None:
        _, users, antennas, _ = csi_axes.sizes(order, shape)
        if not users <= antennas <= most:
            hint = "give --csi-ports" if self._form == "touchstone" else AXES_HINT
            if self._form != "touchstone" and antennas < users <= MAX_ANTENNAS:
                hint += csi_axes.swap_hint(order, _LAST_AXIS[self._kind])
            if self.is_real:
                hint += (
                    f". Also, its numbers are real: if they are magnitudes, {csi_values.NO_PHASE}"
                )
            raise ValueError(
                f"{self._name} has shape {shape}, read as {users} users and {antennas} antennas, "
                "but users must not exceed antennas, and antennas must not exceed the limit of "
                f"{most}: {hint}"
            )


def _unflattened(values: Stored, users: Any, antennas: Any) -> Stored:
    count = values.shape[0]
    if users is None or antennas is None:
        raise ValueError(
            f"the file holds a single column of {count} values: give --users and --antennas "
            "(users= and antennas= in Python). The values are then read in the order user, "
            "antenna, tap"
        )
    links = whole("users", users, 1, MAX_ANTENNAS) * whole("antennas", antennas, 1, MAX_ANTENNAS)
    if count % links:
        raise ValueError(
            f"its {count} values do not divide equally among {users} users × {antennas} antennas"
        )
    shape = int(users), int(antennas), count // links
    return Stored(shape, lambda: values.read().reshape(shape))
