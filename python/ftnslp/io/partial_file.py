"""A file that is written in any order, and gets its name only once it is safely stored."""

import contextlib
import fcntl
import filecmp
import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path


class PartialFile:
    """Until `commit`, its name ends in .partial. It is made by the first `write`."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self._path, self._warn = path, warn
        self._written: Path | None = None
        self._descriptor: int | None = None

    def write(self, place: int, data: bytes) -> None:
        """With no buffer, so that a full disk is noticed at once."""
        with self._opened() as descriptor:
            while data:
                done = os.pwrite(descriptor, data, place)
                place, data = place + done, data[done:]

    def read(self, place: int, size: int) -> bytes:
        """What was written there."""
        with self._opened() as descriptor:
            return os.pread(descriptor, size, place)

    def clear(self) -> None:
        """Drop all that was written."""
        if self._descriptor is not None:
            os.ftruncate(self._descriptor, 0)

    def commit(self, size: int) -> None:
        """Give the first `size` bytes the name. Another file of that name is kept beside them."""
        with self._opened() as descriptor:
            assert self._written
            os.ftruncate(descriptor, size)
            os.fsync(descriptor)
            self._set_aside(self._written)
            self._written = self._written.replace(self._path)
        self.close(None)
        with contextlib.suppress(OSError):  # some file systems cannot do this for a folder
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def close(self, size: int | None) -> Path | None:
        """Returns the name that it has, if anything was written. `size` is its own, if known."""
        if self._descriptor is not None:
            if size is not None:
                os.ftruncate(self._descriptor, size)
            os.close(self._descriptor)
            self._descriptor = None
        return self._written

    @contextlib.contextmanager
    def _opened(self) -> Iterator[int]:
        if self._descriptor is None:
            self._written, self._descriptor = self._claim()
        try:
            yield self._descriptor
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._written)) from None

    def _claim(self) -> tuple[Path, int]:
        """The first name that no other receiver is writing to."""
        for path in self._names(".partial"):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(descriptor)
                continue
            except OSError:  # the file system has no locks
                pass
            if os.fstat(descriptor).st_size:
                self._warn(f"{path} is left from an unfinished transfer, and is overwritten")
                os.ftruncate(descriptor, 0)
            return path, descriptor
        raise AssertionError

    def _set_aside(self, new: Path) -> None:
        old = self._path
        if os.path.lexists(old) and not (old.is_file() and filecmp.cmp(old, new, shallow=False)):
            kept = next(path for path in self._names(".old") if not os.path.lexists(path))
            old.rename(kept)
            self._warn(f"{old} was there already, and is kept as {kept.name}")

    def _names(self, ending: str) -> Iterator[Path]:
        for number in itertools.count(1):
            yield self._path.with_name(f"{self._path.name}{ending}{number if number > 1 else ''}")
