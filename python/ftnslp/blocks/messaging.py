"""Message ports that neither lose their last messages nor let an error hang the flowgraph."""

import collections
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .failure import fail

# GNU Radio does not keep a Python block alive, and crashes if one is collected before it has run.
_not_yet_stopped: set[Any] = set()


def warn(block: Any, message: str) -> None:
    """Log a warning under `block`'s name."""
    gr.logger(block.name()).warn(message)


def numbered(port: str, count: int) -> list[tuple[str, int]]:
    """The names of `count` like ports, with their numbers. Companion leaves a lone one's off."""
    return [(f"{port}{index}", index) for index in range(count)] + [(port, 0)] * (count == 1)


class MessagePorts(gr.basic_block):
    """A basic block that counts the messages it has handled and published, by port."""

    def __init__(self, name: str, in_sig: Any = None, out_sig: Any = None) -> None:
        gr.basic_block.__init__(self, name, in_sig, out_sig)
        self.handled: collections.Counter[str] = collections.Counter()
        self.published: collections.Counter[str] = collections.Counter()
        self._handlers: dict[str, Callable[[Any], None]] = {}
        self.set_msg_handler(pmt.intern("system"), self.on_system)
        _not_yet_stopped.add(self)

    def stop(self) -> bool:
        _not_yet_stopped.discard(self)
        return True

    def add_message_input(self, port: str, handler: Callable[[Any], None]) -> None:
        """Call `handler` with each message. If it raises ValueError, log that and go on."""

        def guarded(message: Any) -> None:
            try:
                handler(message)
            except ValueError as error:
                warn(self, f"ignored a message on {port}: {error}")
            except Exception as error:
                fail(self, error)
            self.handled[port] += 1

        guarded.__name__ = f"on_{port}"  # GNU Radio looks handlers up by name
        setattr(self, guarded.__name__, guarded)
        self._handlers[port] = guarded
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), guarded)

    def add_message_output(self, port: str) -> None:
        """Add a port for `publish`."""
        self.message_port_register_out(pmt.intern(port))

    def publish(self, port: str, build: Callable[[], Any]) -> None:
        """Send the message that `build` makes, if anything listens."""
        name = pmt.intern(port)
        if not pmt.is_null(self.message_subscribers(name)):
            self.published[port] += 1
            self.message_port_pub(name, build())

    def end(self) -> None:
        """Let a block with no streams finish, so that its flowgraph can."""
        done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
        self.to_basic_block()._post(pmt.intern("system"), done)

    def on_system(self, message: Any) -> None:
        # Word that a sender has ended can overtake its last messages.
        for port, handler in self._handlers.items():
            while not self.empty_p(pmt.intern(port)):
                handler(self.delete_head_nowait(pmt.intern(port)))
        if not self.output_signature().max_streams():  # a source would end with its sender
            self.system_handler(message)
