"""From samples at the symbol rate to symbols, scaled to the unit constellation."""

import numpy as np
import pmt

from ..model.link import Link
from ..precoding.zero_forcing import demodulate
from ..waveform.layout import Format, Picker
from .base import Ports, StreamBlock, Tag
from .messages import END_KEY, FORMAT_KEY, parse_format
from .shaping import initial_layout
from .symbols import served_users


class _ReceiverBlock(StreamBlock):
    def __init__(self, name: str, link: Link, user: int | None) -> None:
        self._users = served_users(link, user)
        streams = len(self._users)
        super().__init__(name, Ports(streams), Ports(streams))
        self._size = link.subcarriers
        self._picker = Picker(initial_layout(link), streams, self._window, self._scaled)

    def route(self, tag: Tag) -> None:
        layout = self._picker.layout
        symbol = layout.symbol(tag.offset)
        if pmt.eq(tag.key, FORMAT_KEY):
            layout.change(symbol // self._size, parse_format(tag.value))
        elif not pmt.eq(tag.key, END_KEY):
            self.add_tag(tag._replace(offset=symbol))
        elif self._picker.end is None:
            self._picker.end = symbol

    def process(self, items: np.ndarray) -> np.ndarray:
        return self._picker.push(items)

    def finish(self) -> np.ndarray:
        return self._picker.push(np.empty((len(self._users), 0), np.complex64), last=True)

    def _scaled(self, windows: np.ndarray, current: Format) -> np.ndarray:
        return self._symbols(windows) / np.array(current.amplitudes)[self._users, None]

    def _window(self, current: Format) -> tuple[int, int]:
        raise NotImplementedError

    def _symbols(self, windows: np.ndarray) -> np.ndarray:
        return windows


class ZeroJamming(_ReceiverBlock):
    """Keeps M of every P samples, from δ on, and divides by q. For all users, or for `user`."""

    def __init__(self, link: Link, user: int | None = None) -> None:
        super().__init__("ftnslp_zero_jamming", link, user)

    def _window(self, current: Format) -> tuple[int, int]:
        return current.delay, self._size


class OfdmReceiver(_ReceiverBlock):
    """Overlap-add and DFT for `ZfPrecoder`'s signal. For all users, or for `user`."""

    def __init__(self, link: Link, user: int | None = None) -> None:
        fixed = isinstance(link, Link) and isinstance(link.guard, int)
        super().__init__("ftnslp_ofdm_receiver", link.replace(delay=0) if fixed else link, user)

    def _window(self, current: Format) -> tuple[int, int]:
        return current.guard, self._size + current.guard

    def _symbols(self, windows: np.ndarray) -> np.ndarray:
        return demodulate(windows, self._size)
