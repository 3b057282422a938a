"""What every stream block derives from."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ...model.link import Link
from ...processor import use_one_blas_thread
from .messaging import MessageHierarchy, warn
from .worker import Tag as Tag
from .worker import Worker

_enclosing_name = contextvars.ContextVar("enclosing_name", default="")


class Ports(NamedTuple):
    """A number of streams of one type."""

    number: int
    dtype: type = np.complex64

    def signature(self) -> Any:
        """As GNU Radio describes them."""
        size = np.dtype(self.dtype).itemsize if self.number else 0
        return gr.io_signature(self.number, self.number, size)


def signature(*groups: Ports) -> Any:
    """Those streams, in order, as GNU Radio describes them."""
    sizes = [np.dtype(each.dtype).itemsize for each in groups for _ in range(each.number)]
    return gr.io_signature.makev(len(sizes), len(sizes), sizes) if sizes else Ports(0).signature()


@contextlib.contextmanager
def parts_of(name: str) -> Iterator[None]:
    """Blocks that are made in here take `name`, so that errors name what the user placed."""
    token = _enclosing_name.set(_enclosing_name.get() or name)
    try:
        yield
    finally:
        _enclosing_name.reset(token)


def checked_link(link: Any) -> Link:
    """`link`, if it is one."""
    if not isinstance(link, Link):
        raise ValueError(
            f"link must be an ftnslp.Link (in Companion, a Link block's id), not {link!r}"
        )
    return link


class StreamBlock(MessageHierarchy):
    """A block that turns (ports, n) arrays into (ports, m) arrays, whatever n is.

    Subclasses give `process`, or `generate` if they have no input, and where needed `finish`,
    `route`, `ready`, `started` and `reset`.

    It is hierarchical because a Python block cannot ask whether its input has ended, and so
    could never send its tail. It can ask that of a copy block in front of each input.
    """

    inputs: Ports
    outputs: Ports
    mixes_streams = False  # if so, a tag on any input goes to all outputs
    forwards = (
        False  # if so, items and tags go out as they came, and `forwarded` stands for `process`
    )
    writes_in_place = False  # if so, it is a source, and `write` stands for `generate`
    inputs_end_together = True  # if so, it warns when one that ends cuts the others short
    awaits = ""  # what it says, once, when it has not been `ready` for a while
    buffer_items = 1 << 15  # calls into Python are dear, so let each one move a lot
    input_items = 2  # the least that the buffer of the block before it must hold

    def __init__(
        self,
        name: str,
        inputs: Ports,
        outputs: Ports,
        inlets: Sequence["StreamBlock"] = (),
        outlets: Sequence["StreamBlock"] = (),
    ) -> None:
        """`inlets` and `outlets` are sinks and sources of one stream, for its further ports."""
        name = _enclosing_name.get() or name
        all_inputs = signature(inputs, *(each.inputs for each in inlets))
        super().__init__(name, all_inputs, signature(outputs, *(each.outputs for each in outlets)))
        use_one_blas_thread()
        self.inputs, self.outputs, self._side_blocks = inputs, outputs, [*inlets, *outlets]
        self.on_stop: list[Callable[[], None]] = []  # called when it stops, for whatever reason
        size = np.dtype(inputs.dtype).itemsize
        gates = [blocks.copy(size) for _ in range(0 if self.forwards else inputs.number)]
        self.worker = Worker(self, name, inputs.dtype, gates)
        for port in range(inputs.number):
            for gate in gates[port : port + 1]:
                gate.set_min_output_buffer(0, self.buffer_items)
            self.connect((self, port), *gates[port : port + 1], (self.worker, port))
        for port in range(outputs.number):
            self.connect((self.worker, port), (self, port))
        for port, inlet in enumerate(inlets, inputs.number):
            self.connect((self, port), inlet)
        for port, outlet in enumerate(outlets, outputs.number):
            self.connect(outlet, (self, port))

    def take(self, ports: list[np.ndarray]) -> np.ndarray | None:
        """`process` a copy of the scheduler's buffers. A block that keeps none can spare it."""
        return self.process(np.array(ports))

    def process(self, items: np.ndarray) -> np.ndarray | None:
        """Take the next items, whose tags have been through `route`, and return any output."""
        raise NotImplementedError

    def forwarded(self, outputs: list[np.ndarray], count: int) -> None:
        """See the `count` items that go out now."""

    def generate(self) -> np.ndarray | None:
        """Return a source's next items, or None at its end."""
        raise NotImplementedError

    def write(self, outputs: list[np.ndarray]) -> int | None:
        """Put a source's next items in its buffers. Returns how many, or None at its end."""
        raise NotImplementedError

    def finish(self) -> np.ndarray | None:
        """Return what is still held, now that the input has ended."""
        return None

    def route(self, tag: Tag) -> None:
        """Take an input tag. They come in order."""
        self.add_tag(tag)

    def ready(self) -> bool:
        """False while the block must leave its input waiting."""
        return True

    def started(self) -> None:
        """Called when the flowgraph starts."""

    def reset(self) -> None:
        """Begin a new stream, whose items count from 0: the flowgraph starts again, or unlocks."""

    def soon(self, setter: Callable[[Any], None], value: Any) -> None:
        """Have `setter` called on the block's own thread, before its next items.

        Only its newest value is used, so that a flood of changes cannot hold up the stream.
        """
        self.worker.changes[setter] = value

    def add_tag(self, tag: Tag) -> None:
        """Put `tag` on the output item that it names, when that goes out."""
        if self.outputs.number:
            self.worker.tags.append(tag)

    def add_message_input(self, port: str, handler: Callable[[Any], None]) -> None:
        """Call `handler` with each message. If it raises ValueError, log that and go on."""
        self.worker.add_message_input(port, handler)
        self.expose_input(port, self.worker, port)

    def add_message_output(self, port: str) -> None:
        """Add a port for `publish`."""
        self.worker.add_message_output(port)
        self.expose_output(port, self.worker, port)

    def publish(self, port: str, build: Callable[[], Any]) -> None:
        """Send the message that `build` makes, if anything listens."""
        self.worker.publish(port, build)

    def warn(self, message: str) -> None:
        """Log a warning under this block's name."""
        warn(self.worker, message)
