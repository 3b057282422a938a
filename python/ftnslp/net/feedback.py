"""The feedback link's two sockets. Without a key they speak as GNU Radio's ZeroMQ blocks do.

With one, both ends use it for ZeroMQ's CURVE, whose fresh nonces make a replay worthless.
"""

import ipaddress
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import zmq
from zmq.utils import z85

from ..io.key_file import read_key
from ..mac.reports import Report, report_fields, report_from
from ..model.link import Link
from . import wire

QUEUED_REPORTS = 64  # from each peer
REPORTS_PER_FRAME = 8  # per user: no more are read, so that a flood cannot take the processor
AUTHENTICATOR = "inproc://zeromq.zap.01"  # where ZeroMQ asks whether to admit a peer


def is_local(address: str) -> bool:
    """Whether only this machine can reach a socket that is bound to `address`."""
    transport, _, place = address.partition("://")
    host = place.rpartition(":")[0].strip("[]")
    try:
        return (
            transport in ("ipc", "inproc")
            or host in ("localhost", "lo")
            or ipaddress.ip_address(host).is_loopback
        )
    except ValueError:
        return False


def _socket(context: Any, kind: int, options: dict[int, Any], address: str) -> Any:
    socket = context.socket(kind)
    for option, value in {zmq.LINGER: 0, **options}.items():
        socket.set(option, value)
    try:
        (socket.connect if kind == zmq.PUB else socket.bind)(address)
    except zmq.ZMQError as error:
        socket.close()
        raise ValueError(f"cannot use the address {address}: {error.strerror}") from None
    return socket


def _close_with(owner: object, close: Callable[[], None]) -> None:
    """Blocks have no `close`, so their sockets go when they are collected."""
    weakref.finalize(owner, close).atexit = False  # at exit, a block's thread may still use it


class ReportSender:
    """Sends to whichever transmitter is at `address` now. With none there, reports are dropped."""

    def __init__(self, address: str, key: str = "") -> None:
        # Without IMMEDIATE, ZeroMQ would keep them for the next transmitter.
        options: dict[int, Any] = {
            zmq.IMMEDIATE: 1,
            zmq.SNDHWM: QUEUED_REPORTS,
            zmq.MAXMSGSIZE: 4096,
        }
        if key:
            public, secret = read_key(key)
            options |= {zmq.CURVE_SERVERKEY: public, zmq.CURVE_PUBLICKEY: public}
            options |= {zmq.CURVE_SECRETKEY: secret}
        self._socket = _socket(zmq.Context.instance(), zmq.PUB, options, address)
        _close_with(self, self._socket.close)

    def __call__(self, report: Report) -> None:
        self._socket.send(wire.serialised(*report_fields(report)))


class ReportListener:
    """Takes reports on `address`. `refused` is told why each bad one is."""

    def __init__(
        self,
        link: Link,
        address: str,
        key: str,
        refused: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._link, self._refused, self._gate = link, refused, None
        largest = 16 * link.antennas * link.sounding_taps + 4096
        options = {zmq.SUBSCRIBE: b"", zmq.RCVHWM: QUEUED_REPORTS, zmq.MAXMSGSIZE: largest}
        context: Any = zmq.Context.instance()
        if key:
            public, secret = read_key(key)
            self._public, context = z85.decode(public), zmq.Context()  # each has one authenticator
            _close_with(self, context.destroy)
            self._gate = _socket(context, zmq.REP, {}, AUTHENTICATOR)
            options |= {zmq.CURVE_SERVER: 1, zmq.CURVE_SECRETKEY: secret, zmq.ZAP_DOMAIN: b"ftnslp"}
        elif not is_local(address):
            warn(
                f"feedback is taken on {address} with no key, so whoever can reach it can steer "
                "the beams: make one with `ftnslp key`, and give it to both ends"
            )
        self._socket = _socket(context, zmq.SUB, options, address)
        _close_with(self, self._socket.close)

    def __call__(self) -> Iterator[Report]:
        """Those that have come, without waiting."""
        self._admit()
        for _ in range(REPORTS_PER_FRAME * self._link.users):
            if not self._socket.get(zmq.EVENTS):
                return
            try:
                yield report_from(self._link, *wire.parsed(self._socket.recv()))
            except ValueError as error:
                self._refused(str(error))

    def close(self) -> None:
        """Let go of the address."""
        for socket in filter(None, (self._socket, self._gate)):
            socket.close()

    def _admit(self) -> None:
        for _ in range(REPORTS_PER_FRAME):
            if not (self._gate and self._gate.get(zmq.EVENTS) & zmq.POLLIN):
                return
            version, request, *_, mechanism, credentials = self._gate.recv_multipart()
            holder = mechanism == b"CURVE" and credentials == self._public
            self._gate.send_multipart(
                [version, request, b"200" if holder else b"400", b"", b"", b""]
            )
