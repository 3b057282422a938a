"""UDP datagrams, into a transmitter and out of a receiver."""

import contextlib
import socket
from collections.abc import Iterator

from ..mac.delivery import Payloads
from ..mac.multiplexer import MAX_PACKET_BYTES
from ..model.checks import whole

BUFFER_BYTES = 4 << 20  # asked of the system, which may allow less
DATAGRAMS_PER_FRAME = 1024  # per user: a limit, so that a flood cannot occupy the processor


def host_and_port(address: str) -> tuple[str, int]:
    """Of "PORT" or "HOST:PORT". The host is 127.0.0.1 unless it is given."""
    host, _, port = address.rpartition(":")
    if not port.isdecimal():
        raise ValueError(f"a UDP address must be PORT or HOST:PORT, not {address!r}")
    return host or "127.0.0.1", whole("a UDP port", int(port), 1, 65535)


@contextlib.contextmanager
def _naming(host: str, port: int) -> Iterator[None]:
    try:
        yield
    except (OSError, OverflowError, UnicodeError) as error:
        cause = getattr(error, "strerror", error)
        raise ValueError(f"cannot use the UDP address {host}:{port}: {cause}") from None


class DatagramListener:
    """Takes user k's datagrams on `address`'s port plus k."""

    def __init__(self, address: str, users: int) -> None:
        host, first = host_and_port(address)
        self._sockets = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(users)]
        for port, each in enumerate(self._sockets, first):
            each.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
            each.setblocking(False)
            with _naming(host, port):
                each.bind((host, port))

    def __call__(self) -> Iterator[tuple[int, bytes]]:
        """Those that have come, each with its user, without waiting."""
        for user, each in enumerate(self._sockets):
            with contextlib.suppress(BlockingIOError):
                for _ in range(DATAGRAMS_PER_FRAME):
                    yield user, each.recv(MAX_PACKET_BYTES)


class DatagramSender:
    """Sends each payload to `address`, whether or not anything listens there."""

    def __init__(self, address: str) -> None:
        host, port = host_and_port(address)
        with _naming(host, port):
            self._address = socket.gethostbyname(host), port
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self.unsent = 0  # too long for UDP, or with no route

    def __call__(self, payloads: Payloads) -> None:
        for payload in payloads.rows:
            try:
                self._socket.sendto(payload, self._address)
            except OSError:
                self.unsent += 1
