"""The virtual radio between processes. Each user's samples cross a loopback socket."""

from typing import Any

from gnuradio import gr, zeromq

from ..blocks.chains import connect_all
from ..blocks.runtime.base import Ports
from ..channels.paths import Paths
from ..channels.traces import Trace
from ..model.link import Link
from .virtual import VirtualRadio

QUEUED_MESSAGES = 200  # then a slow receiver loses samples, as it would on a radio


def bound(make: Any, address: str) -> Any:
    """`make(address)`, with a message that names the address if its socket cannot be had."""
    try:
        return make(address)
    except RuntimeError as error:
        raise ValueError(
            f"cannot use the address {address}: {error}. Stop any other transmitter on this "
            "machine, or choose another --air-port"
        ) from None


def _address(first_port: int, user: int) -> str:
    return f"tcp://127.0.0.1:{first_port + user}"


class VirtualSink(gr.hier_block2):
    """The whole virtual radio, in real time. It serves user k's samples on `first_port` + k."""

    def __init__(
        self, link: Link, channel: Paths | Trace, first_port: int, seed: int, **faults: Any
    ) -> None:
        inputs = Ports(link.antennas).signature()
        gr.hier_block2.__init__(self, "ftnslp_virtual_sink", inputs, Ports(0).signature())
        self.link, self._radio = link, VirtualRadio(link, channel, seed, real_time=True, **faults)
        self.faults, self.clock = self._radio.faults, self._radio.clock
        connect_all(self, link.antennas, self, self._radio)
        for user in range(link.users):
            socket = bound(
                lambda at: zeromq.pub_sink(
                    gr.sizeof_gr_complex, 1, at, 100, False, QUEUED_MESSAGES
                ),
                _address(first_port, user),
            )
            self.connect((self._radio, user), socket)


class VirtualSource(gr.hier_block2):
    """One user's samples from a `VirtualSink`, which may start before or after it."""

    def __init__(self, link: Link, user: int, first_port: int) -> None:
        outputs = Ports(1).signature()
        gr.hier_block2.__init__(self, "ftnslp_virtual_source", Ports(0).signature(), outputs)
        self.link, address = link, _address(first_port, user)
        socket = zeromq.sub_source(gr.sizeof_gr_complex, 1, address, 20, False, QUEUED_MESSAGES)
        socket.set_blkd_input_timer_value(1)  # or a pause in the stream becomes one of 250 ms
        self.connect(socket, self)

    def faults(self) -> dict[str, int]:
        """Return an empty dictionary, since this source detects no faults."""
        return {}
