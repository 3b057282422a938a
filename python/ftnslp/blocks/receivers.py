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
    """Discard the guard samples of each received block, and scale the remaining symbols.

    From every M + R samples, the block keeps the M samples that start at the delay δ, and divides
    them by the user's symbol amplitude q. It takes the guard R, δ and q from the precoder's stream
    tag. Without that tag, the link must have whole numbers for `guard` and `delay`.

    Parameters
    ----------
    link : Link
        The link settings.
    user : int, optional
        The one user to receive, counted from 0. By default the block has one stream for each of the
        K users.

    Notes
    -----
    Inputs: one complex stream of samples at the symbol rate per user, from an `RxResampler`.
    Outputs: one complex stream of symbols per user, at the scale of `link.points`.
    """

    def __init__(self, link: Link, user: int | None = None) -> None:
        super().__init__(link, "slp", user)


class OfdmReceiver(ReceiverBlock):
    """Demodulate the signal of a `ZfPrecoder`, by overlap-add and a discrete Fourier transform.

    Parameters
    ----------
    link : Link
        The link settings.
    user : int, optional
        The one user to receive, counted from 0. By default the block has one stream for each of the
        K users.

    Notes
    -----
    Inputs: one complex stream of samples at the symbol rate per user, from an `RxResampler`.
    Outputs: one complex stream of symbols per user, at the scale of `link.points`.
    """

    def __init__(self, link: Link, user: int | None = None) -> None:
        super().__init__(link, "zf", user)
