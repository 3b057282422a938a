"""Reading the times that radios put in tags and messages."""

from typing import Any

import pmt


def tag_seconds(value: Any) -> float | None:
    """The time in a tuple or a pair of whole seconds and a fraction, if it is one."""
    if pmt.is_tuple(value) and pmt.length(value) == 2:
        whole, fraction = pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)
    elif pmt.is_pair(value):
        whole, fraction = pmt.car(value), pmt.cdr(value)
    else:
        return None
    if (pmt.is_uint64(whole) or pmt.is_integer(whole)) and pmt.is_real(fraction):
        return pmt.to_python(whole) + pmt.to_double(fraction)
    return None
