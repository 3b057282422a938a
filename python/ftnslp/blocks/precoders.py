"""The precoding blocks: K streams of points in, N streams of samples out."""

from functools import partial
from typing import Any

import numpy as np

from ..channels.paths import checked_taps
from ..model.checks import choice
from ..model.link import Link, alphabet, lookahead_samples
from ..precoding.design import SOLVERS, Design
from ..precoding.labels import absent
from ..precoding.live import CsiSchedule, Estimate
from ..precoding.precoder import design_for
from ..precoding.stats import shortfall
from ..precoding.stream import Stream
from ..precoding.zero_forcing import ZeroForcing
from ..waveform.layout import Format
from ..waveform.modulator import Modulator
from .base import Ports, StreamBlock, Tag, checked_link
from .messages import END_KEY, FORMAT_KEY, parse_csi, stats_message, to_dict

LIVE_SETTINGS = ("target_sinr_db", "noise_variance", "power_limit_db", "expected_csi_error_db")


class _PrecoderBlock(StreamBlock):
    """What both precoders share: the `csi` port, and telling receivers the format by tag."""

    mixes_streams = True

    def __init__(self, name: str, link: Link, taps: Any, dtype: type = np.complex64) -> None:
        self.link = checked_link(link)
        super().__init__(name, Ports(link.users), Ports(link.antennas, dtype))
        self._schedule: CsiSchedule[Any] = CsiSchedule(self._prepare)
        self._format: Format | None = None
        self._taken = self._block = 0  # symbols in, and blocks out
        self.add_message_input("csi", lambda message: self.set_csi(*parse_csi(link, message)))
        if taps is not None:
            self.set_csi(taps)

    def set_csi(self, taps: Any, block: int | None = None, error_db: float | None = None) -> None:
        """Do what a message on the `csi` port does."""
        self._schedule.offer(Estimate(checked_taps(self.link, taps), error_db), block)

    def set_link(self, link: Link) -> None:
        """Change the target SINR, the noise variance or a limit while running."""
        if (
            checked_link(link).replace(**{k: vars(self.link)[k] for k in LIVE_SETTINGS})
            != self.link
        ):
            raise ValueError(f"only {', '.join(LIVE_SETTINGS)} can change while the block runs")
        self.link = link
        self._schedule.renew()

    def ready(self) -> bool:
        return self._schedule.has_csi

    def _prepare(self, csi: Estimate) -> Any:
        raise NotImplementedError

    def _announce(self, link: Link, guard: int, delay: int) -> None:
        current = Format(guard, delay, tuple(link.amplitudes.tolist()))
        if current != self._format:
            self._format = current
            self.add_tag(Tag(self._block * link.subcarriers, FORMAT_KEY, to_dict(vars(current))))

    def _filling(self) -> int:
        """The symbols that would complete the last block. Receivers are told to drop them."""
        missing = -self._taken % self.link.subcarriers
        if missing:
            self.add_tag(Tag(self._taken, END_KEY, to_dict({})))
        return missing

    def _as_streams(self, pieces: list[np.ndarray]) -> np.ndarray | None:
        if not pieces:
            return None
        return np.concatenate(pieces).swapaxes(0, 1).reshape(self.link.antennas, -1)


class SlpPrecoder(_PrecoderBlock):
    """The symbol-level precoder, with a `csi` message input and a `stats` message output.

    Args:
        link: the settings.
        taps: the first CSI. Without it the block waits for a message, and drops nothing.
        output: "samples" for x (complex64), or "subcarriers" for d (complex128), which a
            `Modulator` must follow.
        solver: "native" or "cvxpy".
    """

    def __init__(
        self, link: Link, taps: Any = None, output: str = "samples", solver: str = "native"
    ) -> None:
        as_subcarriers = choice("output", output, ("samples", "subcarriers")) == "subcarriers"
        dtype = np.complex128 if as_subcarriers else np.complex64
        super().__init__("ftnslp_slp_precoder", link, taps, dtype)
        self._modulator = Modulator(link) if as_subcarriers else None
        self._solver = choice("solver", solver, SOLVERS)
        self._stream: Stream | None = None
        self._labels: np.ndarray = np.empty((0, link.users), np.int32)  # not yet in the stream
        self._warned = False
        self.add_message_output("stats")

    def process(self, items: np.ndarray) -> np.ndarray | None:
        self._taken += items.shape[1]
        self._labels = np.concatenate([self._labels, alphabet(self.link).labels(items).T])
        return self._precode((self._taken - lookahead_samples(self.link)) // self.link.subcarriers)

    def finish(self) -> np.ndarray | None:
        filling = np.full((self._filling(), self.link.users), absent(self.link))
        self._labels = np.concatenate([self._labels, filling])
        return self._precode((self._taken + len(filling)) // self.link.subcarriers)

    def _prepare(self, csi: Estimate) -> Design:
        current = self._stream.design.timing if self._stream else None
        return design_for(csi.applied_to(self.link), csi.taps, self._solver, current)

    def _precode(self, until_block: int) -> np.ndarray | None:
        pieces = []
        for design, count in self._schedule.runs(self._block, until_block - self._block):
            if design:
                self._stream = self._stream or Stream(design)
                self._stream.redesign(design)
                self._announce(design.link, *design.timing)
            assert self._stream  # the first run always brings a design
            self._stream.feed(self._labels)
            self._labels = self._labels[:0]
            samples, stats = self._stream.take(count)
            timing = self._stream.design.timing
            self.publish("stats", partial(stats_message, stats, timing, block=self._block))
            if not self._warned and (message := shortfall(self.link, stats)):
                self._warned = True
                self.warn(message)
            self._block += count
            pieces.append(self._modulator.subcarriers(samples) if self._modulator else samples)
        return self._as_streams(pieces)


class ZfPrecoder(_PrecoderBlock):
    """The zero-forcing OFDM baseline, modulator included, with a `csi` message input."""

    def __init__(self, link: Link, taps: Any = None) -> None:
        super().__init__("ftnslp_zf_precoder", link, taps)
        self._held = np.empty((link.users, 0), np.complex64)

    def process(self, items: np.ndarray) -> np.ndarray | None:
        self._taken += items.shape[1]
        held, size, pieces = np.concatenate([self._held, items], axis=1), self.link.subcarriers, []
        for prepared, count in self._schedule.runs(self._block, held.shape[1] // size):
            if prepared:
                self._precoder = prepared
                self._announce(prepared.link, prepared.guard, 0)
            symbols = held[:, : count * size].reshape(len(held), count, size).swapaxes(0, 1)
            pieces.append(self._precoder.precode(symbols))
            held, self._block = held[:, count * size :], self._block + count
        self._held = held
        return self._as_streams(pieces)

    def finish(self) -> np.ndarray | None:
        return self.process(np.zeros((self.link.users, self._filling()), np.complex64))

    def _prepare(self, csi: Estimate) -> ZeroForcing:
        return ZeroForcing(csi.applied_to(self.link), csi.taps)
