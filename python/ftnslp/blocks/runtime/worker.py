"""The scheduler's side of a `StreamBlock`: buffers, the end of a stream, restarts and errors."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ...kernel import waveform as native
from ...processor import cores
from .calls import buffer_view
from .failure import fail
from .messaging import MessagePorts, warn

WAIT_SECONDS = 0.002
PATIENCE_SECONDS = 2.0  # of waiting, before it says what for
STRAGGLER_SECONDS = 0.5  # for the other inputs to show whether they end where one has
CORES_PER_COPY = 8  # a transmitter takes this many to keep one thread busy copying its samples


class Tag(NamedTuple):
    """A stream tag. One with no `port` goes on every output."""

    offset: int
    key: Any
    value: Any
    port: int | None = None
    source: Any = pmt.PMT_F


class Worker(MessagePorts):
    """Each start begins a new stream: `unlock()` and `start()` both drop what was in flight."""

    def __init__(self, owner: Any, name: str, in_type: type, gates: list[Any]) -> None:
        inputs, outputs = owner.inputs, owner.outputs
        super().__init__(name, [in_type] * inputs.number, [outputs.dtype] * outputs.number)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE if owner.forwards else gr.TPP_DONT)
        for port in range(outputs.number):
            self.set_min_output_buffer(port, owner.buffer_items)
            # Short of input, the scheduler halves its request to this, calling Python each time.
            self.set_output_multiple(min(owner.buffer_items // 4, 1 << 15))
        if not inputs.number:  # a source that has nothing yet would be left alone for 250 ms
            self.set_blkd_input_timer_value(1)
        self._owner, self._gates = owner, gates
        self._gate_details: list[Any] = []
        self._copy_threads = 1 + cores() // CORES_PER_COPY
        self.changes: dict[Callable[[Any], None], Any] = {}  # any thread may add one
        self.ended = self.ran_out = False  # the latter: it stopped because its input had ended
        self._begin_stream()
        self._set_gate_multiple(owner.input_items // 2)

    def _set_gate_multiple(self, items: int) -> None:
        """GNU Radio sizes the buffer before a gate for twice this, which is our only say in it.

        It must be 1 while the gate runs, or the last items would stay behind. No block runs before
        all have started.
        """
        for gate in self._gates if self._owner.input_items > 2 else ():
            gate.set_output_multiple(items)

    def _begin_stream(self) -> None:
        outputs = self._owner.outputs
        self.tags: list[Tag] = []
        self._pending: np.ndarray = np.empty((outputs.number, 0), outputs.dtype)
        self.taken = self.made = self._written = 0  # items processed, returned, and passed on
        self._finished = False
        self._dry: list[bool] = []  # by port: whether its gate was done before the last call
        self._waiting_since: float | None = None

    def start(self) -> bool:
        self._set_gate_multiple(1)
        if self.ended:
            self._begin_stream()
            self._guard(self._owner.reset)
        self.ended = self.ran_out = False
        self._gate_details = [gate.detail() for gate in self._gates]  # asking for one is slow
        self._guard(self._owner.started)
        return super().start()

    def stop(self) -> bool:
        self.ran_out = self._finished or any(self._gates_done())
        if self.ran_out and not (self._finished or self._owner.outputs.number):
            self._finished = True  # the scheduler ends a sink without a last call
            self._guard(self._owner.finish)
        # GNU Radio notes a buffer's size as its most, and then ignores the least at the next start.
        for port in range(self._owner.outputs.number):
            self.set_max_output_buffer(port, -1)
        for gate in self._gates:
            gate.set_max_output_buffer(0, -1)
        self._set_gate_multiple(self._owner.input_items // 2)
        self.ended, self._gate_details = True, []
        for action in self._owner.on_stop:
            self._guard(action)
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        can_go_on = self._pending.shape[1] or any(self._gates_done())
        return [0 if can_go_on else 1] * ninputs

    def handle_general_work(
        self, room: int, counts: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        in_type, out_type = self._owner.inputs.dtype, self._owner.outputs.dtype
        return self.general_work(
            [buffer_view(each, in_type, n) for each, n in zip(inputs, counts, strict=True)],
            [buffer_view(each, out_type, room) for each in outputs],
        )

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        produced = self._guard(lambda: self._work(inputs, outputs))
        return -1 if produced is None else produced

    def _gates_done(self) -> list[bool]:
        return [detail.done() for detail in self._gate_details]

    def _guard(self, action: Callable[[], Any]) -> Any:
        try:
            return action()
        except Exception as error:
            fail(self, error)
            return None

    def _work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        for setter in self.changes.copy():
            setter(self.changes.pop(setter))
        if not self._pending.shape[1] and not self._finished:
            count = min(map(len, inputs), default=1)
            if count and not self._owner.ready():
                self._wait()
                return 0
            if self._owner.forwards:
                return self._forward(inputs, outputs, min(count, *map(len, outputs)))
            if self._owner.writes_in_place:
                return self._write_in_place(outputs)
            if not inputs:
                self._hold(items := self._owner.generate())
                self._finished = items is None
            elif count:
                self._take(inputs, count)
            else:
                self._end_if_dry(inputs)
        if self._finished and not self._pending.shape[1]:
            return -1
        return self._write(outputs)

    def _waited(self) -> float:
        self._waiting_since = self._waiting_since or time.monotonic()
        return time.monotonic() - self._waiting_since

    def _wait(self) -> None:
        if self._owner.awaits and self._waited() > PATIENCE_SECONDS:
            warn(self, self._owner.awaits)
            self._owner.awaits = ""
        time.sleep(WAIT_SECONDS)  # messages are handled between calls

    def _forward(self, inputs: list[np.ndarray], outputs: list[np.ndarray], count: int) -> int:
        native.copy_rows(inputs, outputs, count, self._copy_threads)
        self._owner.forwarded(outputs, count)
        self.consume_each(count)
        self.taken += count
        self.made += count
        return self._written_out(count, len(outputs))

    def _write_in_place(self, outputs: list[np.ndarray]) -> int:
        if (count := self._owner.write(outputs)) is None:
            self._finished = True
            return -1
        self.made += count
        return self._written_out(count, len(outputs))

    def _take(self, inputs: list[np.ndarray], count: int) -> None:
        self._route_tags(count)
        ports, self._waiting_since = [port[:count] for port in inputs], None
        self._hold(self._owner.take(ports))
        self.consume_each(count)
        self.taken += count
        # Whether it is done is asked first, so that the count is final.
        if all(self._gates_done()) and all(
            gate.nitems_written(0) == self.taken for gate in self._gates
        ):
            self._finish()

    def _end_if_dry(self, inputs: list[np.ndarray]) -> None:
        """Only what a gate said before this call's inputs were cut shows that no more will come."""
        before, self._dry = self._dry, self._gates_done()
        ended = [port for port, done in enumerate(before) if done and not len(inputs[port])]
        longer = [port for port, items in enumerate(inputs) if len(items)]
        if ended and (len(ended + longer) == len(inputs) or self._waited() > STRAGGLER_SECONDS):
            if longer and self._owner.inputs_end_together:
                warn(
                    self,
                    f"input {ended[0]} ended after {self.taken} items, so the rest of input "
                    f"{', '.join(map(str, longer))} is dropped: make all inputs equally long",
                )
            self._finish()
        elif before:
            time.sleep(WAIT_SECONDS)

    def _finish(self) -> None:
        self._finished = True
        self._hold(self._owner.finish())

    def _hold(self, items: np.ndarray | None) -> None:
        if items is not None:
            self.made += items.shape[1]
            held = self._pending
            self._pending = np.concatenate([held, items], axis=1) if held.shape[1] else items

    def first_port_tags(self, count: int, key: Any) -> list[Any]:
        """The tags with that key on the next `count` items of input 0."""
        return list(self.get_tags_in_window(0, 0, count, key))

    def _route_tags(self, count: int) -> None:
        tags = [
            Tag(tag.offset, tag.key, tag.value, port, tag.srcid)
            for port in range(self._owner.inputs.number)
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
                    self.add_item_tag(port, tag.offset, tag.key, tag.value, tag.source)
        self.tags = [tag for tag in self.tags if tag.offset >= self._written]
        return count
