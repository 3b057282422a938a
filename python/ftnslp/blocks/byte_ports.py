"""The packet link's byte streams. Each is a block of its own, so that it goes at its own pace."""

import collections
import time

import numpy as np

from .runtime.base import Ports, StreamBlock
from .runtime.worker import WAIT_SECONDS

CHUNK_BYTES = 2048
INLET_CHUNKS, OUTLET_CHUNKS = 64, 2048  # that may wait


class ByteInlet(StreamBlock):
    """Holds its source back until its `chunks` are taken."""

    def __init__(self, name: str) -> None:
        super().__init__(name, Ports(1, np.uint8), Ports(0))
        self.chunks: collections.deque[bytes] = collections.deque()

    @property
    def exhausted(self) -> bool:
        """Whether no more will come."""
        return self.worker.ran_out and not self.chunks

    def ready(self) -> bool:
        return len(self.chunks) < INLET_CHUNKS

    def process(self, items: np.ndarray) -> None:
        data = items.tobytes()
        self.chunks.extend(data[at : at + CHUNK_BYTES] for at in range(0, len(data), CHUNK_BYTES))


class ByteOutlet(StreamBlock):
    """Gives out its `chunks`, and ends once it is `closed`."""

    def __init__(self, name: str) -> None:
        super().__init__(name, Ports(0), Ports(1, np.uint8))
        self.chunks: collections.deque[bytes] = collections.deque()
        self.closed = False

    @property
    def has_room(self) -> bool:
        """False while what follows is too slow."""
        return len(self.chunks) < OUTLET_CHUNKS or self.worker.ended

    def add(self, data: bytes) -> None:
        """Queue bytes, unless what follows has ended."""
        if not self.worker.ended:
            self.chunks.append(data)

    def started(self) -> None:
        self.closed = False

    def generate(self) -> np.ndarray | None:
        closed = self.closed  # asked first, since the last chunks come before it
        data = b"".join(self.chunks.popleft() for _ in range(len(self.chunks)))
        if closed and not data:
            return None
        time.sleep(0 if data else WAIT_SECONDS)
        return np.frombuffer(data, np.uint8)[None]
