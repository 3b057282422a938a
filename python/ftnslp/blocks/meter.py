"""Counting symbol errors, and measuring power on the waveform."""

from typing import Any

import numpy as np
from gnuradio import gr

from ..model.checks import whole
from ..model.link import Link
from ..model.merit import IMPEDANCE
from ..waveform.resampler import pulse_delay
from .runtime.base import Ports, StreamBlock, checked_link, parts_of, signature


class _ErrorCounter(StreamBlock):
    mixes_streams, inputs_end_together = True, False  # more may be sent than is decided

    def __init__(self, users: int, window: int) -> None:
        outputs = Ports(users if window else 0, np.float32)
        super().__init__("ftnslp_error_counter", Ports(2 * users, np.uint8), outputs)
        self.symbols, self.errors = 0, np.zeros(users, int)
        self._window = window
        self.reset()

    def reset(self) -> None:
        self._held = np.empty((len(self.errors), 0), bool)

    def route(self, tag: Any) -> None:
        """A window's error rate belongs to no one symbol, so tags end here."""

    def process(self, items: np.ndarray) -> np.ndarray | None:
        wrong = np.not_equal(*np.split(items, 2))
        self.errors = self.errors + wrong.sum(axis=1)
        self.symbols += wrong.shape[1]
        if not self._window:
            return None
        held = np.concatenate([self._held, wrong], axis=1)
        windows = held.shape[1] // self._window
        self._held = held[:, windows * self._window :]
        return held[:, : windows * self._window].reshape(len(held), windows, self._window).mean(2)


class _EnergyCounter(StreamBlock):
    def __init__(self, antennas: int) -> None:
        super().__init__("ftnslp_energy_counter", Ports(antennas), Ports(0))
        self.samples, self.energy = 0, 0.0

    def process(self, items: np.ndarray) -> None:
        self.energy += float(np.sum(np.square(items.view(np.float32), dtype=float)))
        self.samples += items.shape[1]


class Meter(gr.hier_block2):
    """Takes K streams of sent labels, K of decided ones and, with `power`, the N waveforms.

    Args:
        link: the settings.
        power: whether to take the waveforms.
        window: if not 0, K float outputs give the error rate of each `window` symbols.
        report: whether to print the totals when the flowgraph ends.
    """

    def __init__(
        self, link: Link, power: bool = True, window: int = 0, report: bool = False
    ) -> None:
        self._link = checked_link(link)
        with parts_of("ftnslp_meter"):
            self._counter = _ErrorCounter(link.users, whole("window", window, 0, 1 << 30))
            self._energy = _EnergyCounter(link.antennas) if power else None
        labels, waveforms = 2 * link.users, link.antennas if power else 0
        inputs = signature(Ports(labels, np.uint8), Ports(waveforms))
        gr.hier_block2.__init__(self, "ftnslp_meter", inputs, self._counter.outputs.signature())
        for port in range(labels):
            self.connect((self, port), (self._counter, port))
        for port in range(waveforms):
            self.connect((self, labels + port), (self._energy, port))
        for port in range(self._counter.outputs.number):
            self.connect((self._counter, port), (self, port))
        if report:
            self._counter.on_stop.append(self._print)

    def symbols(self) -> int:
        """The symbols compared so far, for each user."""
        return self._counter.symbols

    def errors(self) -> list[int]:
        """The symbol errors so far, by user."""
        return self._counter.errors.tolist()

    def error_rates(self) -> list[float]:
        """The symbol error rates so far, by user."""
        return [errors / max(self.symbols(), 1) for errors in self.errors()]

    def power(self) -> float:
        """The total transmit power in watts, over the signal's time less the filter's tails."""
        if self._energy is None:
            raise ValueError("this meter was made with power=False")
        tails = float(2 * pulse_delay(self._link) * self._link.oversampling)
        return self._energy.energy / max(self._energy.samples - tails, 1) / IMPEDANCE

    def _print(self) -> None:
        rates = " ".join(f"{rate:.2e}" for rate in self.error_rates())
        power = f", power {self.power():.4g} W" if self._energy else ""
        print(f"{self.symbols()} symbols per user, symbol error rates {rates}{power}", flush=True)
