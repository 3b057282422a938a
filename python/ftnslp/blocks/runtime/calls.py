"""Making the scheduler's calls into a Python block cheap."""

import ctypes
import threading
from typing import Any

import numpy as np

_ANY_LENGTH = ctypes.c_char * (2**31 - 1)
_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def buffer_view(capsule: Any, dtype: type, count: int) -> np.ndarray:
    """The items at a scheduler's pointer. GNU Radio's own way defines a class for each call."""
    memory: Any = _ANY_LENGTH.from_address(_address_in(capsule, None))
    return np.frombuffer(memory, dtype, count)


class ThreadState:
    """Keeps Python's state of a scheduler's thread from one call to the next.

    Otherwise each call maps and unmaps a stack for Python, which interrupts every other core.
    """

    def __init__(self) -> None:
        self._held: dict[int, int] = {}  # by thread

    def hold(self) -> None:
        """Call this on that thread, when the block starts."""
        if threading.get_ident() not in self._held:
            self._held[threading.get_ident()] = ctypes.pythonapi.PyGILState_Ensure()

    def release(self) -> None:
        """Call this on that thread, when the block stops."""
        if (state := self._held.pop(threading.get_ident(), None)) is not None:
            ctypes.pythonapi.PyGILState_Release(state)
