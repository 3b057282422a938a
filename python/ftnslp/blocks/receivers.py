"""From samples at the symbol rate to symbols, scaled to the unit constellation."""

from collections.abc import Callable

import numpy as np
import pmt

from ..model.link import Link
from ..precoding.plugins.receiving import LoneReceive
from ..precoding.registry import PrecoderName, scheme_for, user_class_of
from ..waveform.block_map import BlockFormat, Picker
from .messages import END_KEY, FORMAT_KEY, parse_format
from .runtime.base import Ports, StreamBlock, Tag
from .shaping import initial_layout
from .symbols import served_users


class ReceiverBlock(StreamBlock):
    """The receiver that the precoder of that name needs. For all users, or for `user`."""

    def __init__(self, link: Link, precoder: PrecoderName, user: int | None = None) -> None:
        self._users, self._kind = served_users(link, user), scheme_for(link, precoder)
        streams, self._size = len(self._users), link.subcarriers
        super().__init__(f"ftnslp_{self._kind.receiver}", Ports(streams), Ports(streams))
        self._link, self._user_class = link, user_class_of(precoder)
        # Maps (streams, n) symbols to those that go out. A user's class may have a say.
        self.receive: Callable[[np.ndarray], np.ndarray] | None = None
        self.reset()

    def reset(self) -> None:
        layout = initial_layout(self._link, self._kind.fixed_timing(self._link))
        self._picker = Picker(layout, len(self._users), self._window, self._scaled)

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
        return self._received(self._picker.push(items))

    def finish(self) -> np.ndarray:
        none = np.empty((len(self._users), 0), np.complex64)
        return self._received(self._picker.push(none, last=True))

    def _received(self, symbols: np.ndarray) -> np.ndarray:
        if not self.receive and self._user_class and self._user_class.receives:
            self.receive = LoneReceive(self._user_class, self._link, self._users)
        return self.receive(symbols) if self.receive else symbols

    def _window(self, current: BlockFormat) -> tuple[int, int]:
        return self._kind.window(current, self._size)

    def _scaled(self, windows: np.ndarray, current: BlockFormat) -> np.ndarray:
        return self._kind.symbols(windows, current.of_users(self._users))


class ZeroJamming(ReceiverBlock):
    """Keeps M of every P samples, from δ on, and divides by q. For all users, or for `user`."""

    def __init__(self, link: Link, user: int | None = None) -> None:
        super().__init__(link, "slp", user)


class OfdmReceiver(ReceiverBlock):
    """Overlap-add and DFT for `ZfPrecoder`'s signal. For all users, or for `user`."""

    def __init__(self, link: Link, user: int | None = None) -> None:
        super().__init__(link, "zf", user)
