"""Validation of single settings, with messages that name them."""

import contextlib
import contextvars
import difflib
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

# Far above real use. They stop a slip of the keyboard before it allocates gigabytes.
import numpy as np

MAX_LISTED = 16  # names in a message
MAX_ANTENNAS = 64
MAX_STUDY_USERS, MAX_STUDY_ANTENNAS = 128, 256  # in studies, and in the narrowband model
MAX_SUBCARRIERS = 1024
MAX_CYCLIC_SUBCARRIERS = 16384
MAX_BIN_VALUES = 1 << 22  # users × antennas × subcarriers: 20 bytes each, a level of softening
MAX_TAPS = 2048
MAX_WINDOW = 4096  # antennas × (subcarriers + look-ahead): the side of the largest matrix


class LinkWarning(UserWarning):
    """The warning that a link runs, but does not perform as its settings ask.

    It is given, for example, when `alpha` is below `Link.min_alpha`, when a channel cannot serve
    every user within the power limit, or when the layout of a channel file is ambiguous. Use
    Python's `warnings` module to hide these warnings or to turn them into errors.

    Examples
    --------
    >>> import warnings
    >>> from gnuradio import ftnslp
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", ftnslp.LinkWarning)
    ...     link = ftnslp.Link(alpha=0.7)
    >>> str(caught[0].message).split(":")[0]
    'alpha = 0.7 is below alpha_min = 0.8000'
    """


_held: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("held", default=None)


def warn_of_link(message: str, stacklevel: int = 1) -> None:
    """Give a `LinkWarning`, unless this thread is within `held_warnings`."""
    if (held := _held.get()) is None:
        warnings.warn(message, LinkWarning, stacklevel=stacklevel + 1)
    else:
        held.append(message)


@contextlib.contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's link warnings, and show none.

    `warnings.catch_warnings` would change the filters of every thread, and two threads that
    overlap in it can leave them changed for good.
    """
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def whole(name: str, value: Any, low: int, high: int, words: tuple[str, ...] = ()) -> Any:
    """Return `value` as an int from `low` to `high`, or as one of `words`."""
    if isinstance(value, str) and value.strip().lower() in words:
        return value.strip().lower()
    if not (_is_number(value) and value == int(value)):
        others = "".join(f' or "{word}"' for word in words)
        raise ValueError(f"{name} must be a whole number{others}, not {value!r}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to the limit of {high}, not {value}")
    return int(value)


def real(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float from `low` to `high`."""
    if not _is_number(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
    return float(value)


def switch(name: str, value: Any) -> bool:
    """Return `value`, which may be spelt as people do, as a bool."""
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return word in ("true", "yes", "on", "1")


def lacking(what: str, package: str, extra: str) -> ValueError:
    """The error for an optional package. Left to itself, pip would bring a NumPy of its own."""
    return ValueError(
        f"{what} needs {package}: run `scripts/setup {extra}`, or else "
        f"`pip install numpy=={np.__version__} {package}`, which keeps GNU Radio's NumPy"
    )


def unknown(kind: str, name: str, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    known = list(known)
    nearest = difflib.get_close_matches(name.lower(), known, n=1) or [
        each for each in known if each.lower() == name.lower()
    ]
    listed = ", ".join(known[:MAX_LISTED]) + " and so on" * (len(known) > MAX_LISTED)
    hint = f'did you mean "{nearest[0]}"?' if nearest else f"choose from {listed}"
    return ValueError(f'unknown {kind} "{name}": {hint}')


def choice(kind: str, name: Any, known: Iterable[str]) -> str:
    """Return the one of `known` that `name` spells, whatever its case and punctuation."""
    spellings = {letters(option): option for option in known}
    if letters(str(name)) not in spellings:
        raise unknown(kind, str(name), spellings.values())
    return spellings[letters(str(name))]


def letters(name: str) -> str:
    """`name` in lower case, without spaces or punctuation."""
    return "".join(filter(str.isalnum, name.lower()))


def _is_number(value: Any) -> bool:
    if type(value) in (int, float):  # asking the abstract classes is slow
        return type(value) is int or math.isfinite(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return isinstance(value, int) or math.isfinite(value)
