"""The feedback link's two sockets. Without a key, they work with GNU Radio's ZeroMQ blocks.

With one, both ends use it for ZeroMQ's CURVE, whose fresh nonces make a replay worthless.
"""

import functools
import ipaddress
import itertools
import math
import time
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
RETRY_SECONDS = 0.5  # after a handshake has failed
_FAILED = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_AUTH
_FAILED |= zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL  # the other end was the first to notice
_MONITORS = itertools.count()
KEY_ADVICE = "give the transmitter and every receiver the same key, or use no key at all"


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


class _Socket:
    """A socket, and the failures of its handshakes. They close when this is collected."""

    def __init__(self, context: Any, kind: int, options: dict[int, Any], address: str) -> None:
        self.socket = socket = context.socket(kind)
        for option, value in {zmq.LINGER: 0, **options}.items():
            socket.set(option, value)
        self._monitor = socket.get_monitor_socket(_FAILED, f"inproc://ftnslp-{next(_MONITORS)}")
        self.close = weakref.finalize(self, _close, socket, self._monitor)
        self.close.atexit = False  # at exit, a block's thread may still use it
        try:
            (socket.connect if kind == zmq.PUB else socket.bind)(address)
        except zmq.ZMQError as error:
            self.close()
            raise ValueError(
                f"cannot use the address {address} for feedback: {error.strerror}. Give a free "
                "address in the form tcp://HOST:PORT"
            ) from None

    def failures(self) -> int:
        """How many there were since the last call."""
        count = 0
        while self._monitor.get(zmq.EVENTS) & zmq.POLLIN:
            self._monitor.recv_multipart()
            count += 1
        return count


def _close(socket: Any, monitor: Any) -> None:
    if not socket.closed:
        socket.disable_monitor()
        socket.close()
        monitor.close(0)


def _once(warn: Callable[[str], None], message: str) -> Callable[[], None]:
    return functools.cache(functools.partial(warn, message))


class ReportSender:
    """Sends to whichever transmitter is at `address` now. With none there, reports are dropped."""

    def __init__(self, address: str, key: str = "", warn: Callable[[str], None] = print) -> None:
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
        self._connect = functools.partial(
            _Socket, zmq.Context.instance(), zmq.PUB, options, address
        )
        self._out, self._retry_at = self._connect(), math.inf
        self._warn = _once(warn, f"the transmitter at {address} refused the reports: {KEY_ADVICE}")

    def __call__(self, report: Report) -> None:
        # ZeroMQ never connects again by itself once the two ends' keys have differed.
        if self._out.failures():
            self._warn()
            self._retry_at = min(self._retry_at, time.monotonic() + RETRY_SECONDS)
        if time.monotonic() > self._retry_at:
            self._out.close()
            self._out, self._retry_at = self._connect(), math.inf
        self._out.socket.send(wire.serialised(*report_fields(report)))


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
        self._link, self._refused = link, refused
        self._gate: _Socket | None = None
        largest = 16 * link.antennas * link.sounding_taps + 4096
        options: dict[int, Any] = {zmq.SUBSCRIBE: b"", zmq.RCVHWM: QUEUED_REPORTS}
        options[zmq.MAXMSGSIZE] = largest
        context: Any = zmq.Context.instance()
        if key:
            public, secret = read_key(key)
            self._public, context = z85.decode(public), zmq.Context()  # each has one authenticator
            weakref.finalize(self, context.destroy).atexit = False
            self._gate = _Socket(context, zmq.REP, {}, AUTHENTICATOR)
            options |= {zmq.CURVE_SERVER: 1, zmq.CURVE_SECRETKEY: secret, zmq.ZAP_DOMAIN: b"ftnslp"}
        elif not is_local(address):
            warn(
                f"feedback is accepted on {address} with no key, so anyone who can reach that "
                "address can control the precoding with false reports. Create a key with "
                "`ftnslp key`, and give it to the transmitter and every receiver"
            )
        self._in = _Socket(context, zmq.SUB, options, address)
        self._warn = _once(warn, f"a receiver's reports were refused: {KEY_ADVICE}")

    def __call__(self) -> Iterator[Report]:
        """Those that have come, without waiting."""
        self._admit()
        if self._in.failures():
            self._warn()
        for _ in range(REPORTS_PER_FRAME * self._link.users):
            if not self._in.socket.get(zmq.EVENTS):
                return
            try:
                yield report_from(self._link, *wire.parsed(self._in.socket.recv()))
            except ValueError as error:
                self._refused(str(error))

    def close(self) -> None:
        """Let go of the address."""
        for socket in filter(None, (self._in, self._gate)):
            socket.close()

    def _admit(self) -> None:
        for _ in range(REPORTS_PER_FRAME):
            if not (self._gate and self._gate.socket.get(zmq.EVENTS) & zmq.POLLIN):
                return
            version, request, *_, mechanism, credentials = self._gate.socket.recv_multipart()
            holder = mechanism == b"CURVE" and credentials == self._public
            self._gate.socket.send_multipart(
                [version, request, b"200" if holder else b"400", b"", b"", b""]
            )
