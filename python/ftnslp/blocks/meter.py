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
    """Count symbol errors, and measure the transmit power.

    Parameters
    ----------
    link : Link
        The link settings.
    power : bool, default True
        Whether to add inputs for the transmit waveforms, and measure their power.
    window : int, default 0
        If it is not 0, the block outputs the error rate of every `window` symbols.
    report : bool, default False
        Whether to print the totals when the flowgraph ends.

    Notes
    -----
    Inputs: K streams of transmitted labels (bytes), K streams of decided labels and, with `power`,
    N complex waveforms. Outputs: with `window`, K streams of `float32` error rates.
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
        """Return the number of symbols per user that have been compared so far."""
        return self._counter.symbols

    def errors(self) -> list[int]:
        """Return each user's number of symbol errors so far."""
        return self._counter.errors.tolist()

    def error_rates(self) -> list[float]:
        """Return each user's symbol error rate so far."""
        return [errors / max(self.symbols(), 1) for errors in self.errors()]

    def power(self) -> float:
        """Return the mean transmit power of all antennas together, in watts.

        The samples are taken as volts across 50 Ω. The tails of the transmit filter do not count
        towards the signal's duration.
        """
        if self._energy is None:
            raise ValueError("this meter does not measure power: it was created with power=False")
        tails = float(2 * pulse_delay(self._link) * self._link.oversampling)
        return self._energy.energy / max(self._energy.samples - tails, 1) / IMPEDANCE

    def _print(self) -> None:
        rates = " ".join(f"{rate:.2e}" for rate in self.error_rates())
        power = f", power {self.power():.4g} W" if self._energy else ""
        print(f"{self.symbols()} symbols per user, symbol error rates {rates}{power}", flush=True)
