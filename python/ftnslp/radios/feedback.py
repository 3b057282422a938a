"""The feedback link's two sockets. They speak as GNU Radio's ZeroMQ message blocks do."""

from collections.abc import Callable, Iterator
from typing import Any

import zmq

from ..framing.sounding import Report
from ..model.link import Link
from ..packets import wire
from ..packets.reports import report_fields, report_from

QUEUED_REPORTS = 64


def _socket(kind: int, options: dict[int, Any], address: str) -> Any:
    socket: Any = zmq.Context.instance().socket(kind)
    for option, value in {zmq.LINGER: 0, **options}.items():
        socket.set(option, value)
    try:
        (socket.bind if kind == zmq.SUB else socket.connect)(address)
    except zmq.ZMQError as error:
        socket.close()
        raise ValueError(f"cannot use the address {address}: {error.strerror}") from None
    return socket


class ReportSender:
    """Sends to whichever transmitter is at `address` now. With none there, reports are dropped."""

    def __init__(self, address: str) -> None:
        # Without IMMEDIATE, ZeroMQ would keep them for the next transmitter.
        self._socket = _socket(zmq.PUB, {zmq.IMMEDIATE: 1, zmq.SNDHWM: QUEUED_REPORTS}, address)

    def __call__(self, report: Report) -> None:
        self._socket.send(wire.serialised(*report_fields(report)))


class ReportListener:
    """Takes reports on `address`."""

    def __init__(self, link: Link, address: str, warn: Callable[[str], None]) -> None:
        largest = 16 * link.antennas * link.sounding_taps + 4096
        options = {zmq.SUBSCRIBE: b"", zmq.RCVHWM: QUEUED_REPORTS, zmq.MAXMSGSIZE: largest}
        self._link, self._warn, self._socket = link, warn, _socket(zmq.SUB, options, address)

    def __call__(self) -> Iterator[Report]:
        """Those that have come, without waiting."""
        for _ in range(QUEUED_REPORTS * self._link.users):
            try:
                data = self._socket.recv(zmq.NOBLOCK)
            except zmq.Again:
                return
            try:
                yield report_from(self._link, *wire.parsed(data))
            except ValueError as error:
                self._warn(str(error))
