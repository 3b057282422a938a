"""Message ports that neither lose their last messages nor let an error hang the flowgraph."""

import collections
import contextlib
from collections.abc import Callable, Iterable
from typing import Any

import pmt
from gnuradio import gr

from .calls import ThreadState
from .failure import fail, keep_alive, not_yet_stopped

SYSTEM = pmt.intern("system")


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
        self._outputs: dict[str, Any] = {}
        self._thread_state = ThreadState()
        self.set_msg_handler(SYSTEM, self.on_system)
        not_yet_stopped.add(self)

    def __getattr__(self, name: str) -> Any:
        """A method of the C++ block. It is kept, since each search for one raises an exception."""
        method = self.__dict__[name] = super().__getattr__(name)
        return method

    def start(self) -> bool:
        not_yet_stopped.add(self)
        keep_alive(self)
        self._thread_state.hold()
        while not self.empty_p(SYSTEM):  # word that the last run's senders had ended
            self.delete_head_nowait(SYSTEM)
        return True

    def stop(self) -> bool:
        not_yet_stopped.discard(self)
        self._thread_state.release()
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
        self._outputs[port] = pmt.intern(port)
        self.message_port_register_out(self._outputs[port])

    def publish(self, port: str, build: Callable[[], Any]) -> None:
        """Send the message that `build` makes, if anything listens."""
        name = self._outputs[port]
        if not pmt.is_null(self.message_subscribers(name)):
            self.published[port] += 1
            self.message_port_pub(name, build())

    def publish_all(self, port: str, messages: Iterable[Any]) -> None:
        """Send all `messages`, if anything listens. Otherwise a generator of them never runs."""
        name = self._outputs[port]
        if not pmt.is_null(self.message_subscribers(name)):
            made, send = list(messages), self.message_port_pub  # so the listener wakes less often
            self.published[port] += len(made)
            for message in made:
                send(name, message)

    def end(self) -> None:
        """Let a block with no streams finish, so that its flowgraph can."""
        done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
        self.to_basic_block()._post(SYSTEM, done)

    def on_system(self, message: Any) -> None:
        # Word that a sender has ended can overtake its last messages.
        for port, handler in self._handlers.items():
            while not self.empty_p(pmt.intern(port)):
                handler(self.delete_head_nowait(pmt.intern(port)))
        if not self.output_signature().max_streams():  # a source would end with its sender
            self.system_handler(message)


class MessageHierarchy(gr.hier_block2):
    """A hierarchical block whose message ports do not make it leak.

    In GNU Radio, a message edge to the block's own port keeps it and all its buffers for ever.
    Those are shared-memory segments, and a few dozen flowgraphs would use up the system's.
    """

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        self._own_edges: list[tuple[Any, str, Any, str]] = []
        gr.hier_block2.__init__(self, name, inputs, outputs)

    def expose_input(self, port: str, inner: Any, inner_port: str) -> None:
        """Give this block a message input that leads to one of `inner`'s."""
        self.message_port_register_hier_in(port)
        self._join(inner, (self, port, inner, inner_port))

    def expose_output(self, port: str, inner: Any, inner_port: str) -> None:
        """Give this block a message output that comes from one of `inner`'s."""
        self.message_port_register_hier_out(port)
        self._join(inner, (inner, inner_port, self, port))

    def _join(self, inner: Any, edge: tuple[Any, str, Any, str]) -> None:
        self.msg_connect(*edge)
        self._own_edges.append(edge)
        inner.enclosing = self  # so that the edge stays for as long as `inner` may run

    def __del__(self) -> None:
        if edges := vars(self).get("_own_edges"):
            for edge in edges:
                with contextlib.suppress(RuntimeError):  # it removes the edge, and then complains
                    self.msg_disconnect(*edge)
            self.disconnect_all()
