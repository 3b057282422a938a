"""The scheduler's side of every stream block: buffers, tags, messages, the end, and errors."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..blas import use_one_blas_thread
from ..model.link import Link
from .failure import fail
from .messaging import MessageHierarchy, MessagePorts, warn

WAIT_SECONDS = 0.002


class Ports(NamedTuple):
    """A number of streams of one type."""

    number: int
    dtype: type = np.complex64

    def signature(self) -> Any:
        """As GNU Radio describes them."""
        size = np.dtype(self.dtype).itemsize if self.number else 0
        return gr.io_signature(self.number, self.number, size)


class Tag(NamedTuple):
    """A stream tag. One with no `port` goes on every output."""

    offset: int
    key: Any
    value: Any
    port: int | None = None
    source: Any = pmt.PMT_F


def checked_link(link: Any) -> Link:
    """`link`, if it is one."""
    if not isinstance(link, Link):
        raise ValueError(f"link must be an ftnslp.Link (in GRC, a Link block's id), not {link!r}")
    return link


class StreamBlock(MessageHierarchy):
    """A block that turns (ports, n) arrays into (ports, m) arrays, whatever n is.

    Subclasses give `process`, or `generate` if they have no input, and where needed `finish`,
    `route`, `ready` and `started`.

    It is hierarchical because a Python block cannot ask whether its input has ended, and so
    could never send its tail. It can ask that of a copy block in front of it.
    """

    mixes_streams = False  # if so, a tag on any input goes to all outputs
    borrows = False  # if so, `process` neither keeps nor returns its one stream, and gets no copy
    forwards = False  # if so, the items go out as they came, and `forwarded` stands for `process`
    buffer_items = 1 << 15  # calls into Python are dear, so let each one move a lot

    def __init__(self, name: str, inputs: Ports, outputs: Ports) -> None:
        super().__init__(name, inputs.signature(), outputs.signature())
        use_one_blas_thread()
        self.outputs = outputs
        self.on_stop: list[Callable[[], None]] = []  # called when it stops, for whatever reason
        gate = None
        if inputs.number and not self.forwards:  # those have no tail
            gate = blocks.copy(np.dtype(inputs.dtype).itemsize)
            gate.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self.worker = _Worker(self, name, inputs, gate)
        for port in range(inputs.number):
            if gate:
                gate.set_min_output_buffer(port, self.buffer_items)
            self.connect(*((each, port) for each in (self, gate, self.worker) if each))
        for port in range(outputs.number):
            self.connect((self.worker, port), (self, port))

    def process(self, items: np.ndarray) -> np.ndarray | None:
        """Take the next items, whose tags have been through `route`, and return any output."""
        raise NotImplementedError

    def forwarded(self, outputs: list[np.ndarray]) -> None:
        """See the items that go out now, whose tags have been through `route`."""

    def generate(self) -> np.ndarray | None:
        """Return a source's next items, or None at its end."""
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


class _Worker(MessagePorts):
    def __init__(self, owner: StreamBlock, name: str, inputs: Ports, gate: Any) -> None:
        outputs = owner.outputs
        super().__init__(name, [inputs.dtype] * inputs.number, [outputs.dtype] * outputs.number)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port in range(outputs.number):
            self.set_min_output_buffer(port, owner.buffer_items)
            # Short of input, the scheduler halves its request to this, calling Python each time.
            self.set_output_multiple(min(owner.buffer_items // 4, 1 << 15))
        if not inputs.number:  # a source that has nothing yet would be left alone for 250 ms
            self.set_blkd_input_timer_value(1)
        self.tags: list[Tag] = []
        self._owner, self._gate, self._inputs = owner, gate, inputs.number
        self._pending: np.ndarray = np.empty((outputs.number, 0), outputs.dtype)
        self.taken = self.made = self._written = 0  # items processed, returned, and passed on
        self._finished = self.ended = False

    def start(self) -> bool:
        # A flowgraph that is started again counts its items from 0, and we go on counting.
        self._input_base = self.taken - (self.nitems_read(0) if self._inputs else 0)
        self._output_base = self._written - (self.nitems_written(0) if len(self._pending) else 0)
        self._finished = self.ended = False
        self._guard(self._owner.started)
        return True

    def stop(self) -> bool:
        self.ended = True
        for action in self._owner.on_stop:
            self._guard(action)
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        can_go_on = self._pending.shape[1] or (self._gate and self._gate.detail().done())
        return [0 if can_go_on else 1] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        produced = self._guard(lambda: self._work(inputs, outputs))
        return -1 if produced is None else produced

    def _guard(self, action: Callable[[], Any]) -> Any:
        try:
            return action()
        except Exception as error:
            fail(self, error)
            return None

    def _work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._pending.shape[1] and not self._finished:
            count = min(map(len, inputs), default=1)
            if count and not self._owner.ready():
                time.sleep(WAIT_SECONDS)  # messages are handled between calls
                return 0
            if self._owner.forwards:
                return self._forward(inputs, outputs, min(count, *map(len, outputs)))
            if inputs:
                self._take(inputs, count)
            else:
                self._hold(items := self._owner.generate())
                self._finished = items is None
        if self._finished and not self._pending.shape[1]:
            return -1
        return self._write(outputs)

    def _forward(self, inputs: list[np.ndarray], outputs: list[np.ndarray], count: int) -> int:
        self._route_tags(len(inputs), count)
        for port, output in zip(inputs, outputs, strict=True):
            output[:count] = port[:count]
        self._owner.forwarded([output[:count] for output in outputs])
        self.consume_each(count)
        self.taken += count
        self.made += count
        return self._written_out(count, len(outputs))

    def _take(self, inputs: list[np.ndarray], count: int) -> None:
        if count:
            self._route_tags(len(inputs), count)
            ports = [port[:count] for port in inputs]
            self._hold(
                self._owner.process(ports[0][None] if self._owner.borrows else np.array(ports))
            )
            self.consume_each(count)
            self.taken += count
        ended = self._gate.detail().done()  # asked first, so that the count is final
        if ended and self._gate.nitems_written(0) == self.taken - self._input_base:
            self._finished = True
            self._hold(self._owner.finish())

    def _hold(self, items: np.ndarray | None) -> None:
        if items is not None:
            self.made += items.shape[1]
            held = self._pending
            self._pending = np.concatenate([held, items], axis=1) if held.shape[1] else items

    def _route_tags(self, ports: int, count: int) -> None:
        tags = [
            Tag(tag.offset + self._input_base, tag.key, tag.value, port, tag.srcid)
            for port in range(ports)
            for tag in self.get_tags_in_window(port, 0, count)
        ]
        seen: list[Tag] = []  # at the present offset
        for tag in sorted(tags, key=lambda tag: tag.offset):
            if self._owner.mixes_streams:
                seen = [other for other in seen if other.offset == tag.offset]
                if any(pmt.eq(t.key, tag.key) and pmt.equal(t.value, tag.value) for t in seen):
                    continue
                seen.append(tag)
                tag = tag._replace(port=None)
            self._owner.route(tag)

    def _write(self, outputs: list[np.ndarray]) -> int:
        count = min([self._pending.shape[1], *map(len, outputs)])
        for output, items in zip(outputs, self._pending, strict=True):
            output[:count] = items[:count]
        self._pending = self._pending[:, count:]
        return self._written_out(count, len(outputs))

    def _written_out(self, count: int, ports: int) -> int:
        self._written += count
        for tag in self.tags:
            if tag.offset < self._written:
                for port in range(ports) if tag.port is None else [tag.port]:
                    self.add_item_tag(
                        port, tag.offset - self._output_base, tag.key, tag.value, tag.source
                    )
        self.tags = [tag for tag in self.tags if tag.offset >= self._written]
        return count
