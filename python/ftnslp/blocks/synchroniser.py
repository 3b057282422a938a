"""The receiver's side of a frame."""

import math
from functools import partial

import numpy as np
import pmt

from ..framing import synchroniser
from ..framing.format import FrameFormat
from ..model.link import Link
from .base import Ports, StreamBlock, Tag
from .messages import FRAME_KEY, RECEIVE_TIME, complex_pdu, to_dict
from .symbols import served_users


class Synchroniser(StreamBlock):
    """One user's raw samples → its data symbols, scaled to the unit constellation.

    Each frame's first symbol carries an `ftnslp_frame` tag. Each frame's sounding, served or
    not, goes out on `sounding`.
    """

    def __init__(self, link: Link, user: int = 0) -> None:
        (user,) = served_users(link, user)
        super().__init__("ftnslp_synchroniser", Ports(1), Ports(1))
        self._finder = synchroniser.Synchroniser(FrameFormat(link), user)
        self.frames = self.served_frames = self.overflows = 0
        self.carrier_offset = self.clock_offset = math.nan  # the last frame's, in Hz and ppm
        self._squared_evm = 0.0
        self._symbols = 0
        self.add_message_output("sounding")

    def evm(self) -> float:
        """The RMS error of all pilots so far, over the constellation's RMS."""
        return math.sqrt(self._squared_evm / self.served_frames) if self.served_frames else math.nan

    def route(self, tag: Tag) -> None:
        self.overflows += tag.offset > 0 and pmt.eq(tag.key, RECEIVE_TIME)

    def process(self, items: np.ndarray) -> np.ndarray | None:
        if not np.isfinite(items.view(np.float32)).all():  # one bad sample costs a frame at most
            items = np.nan_to_num(items, nan=0, posinf=0, neginf=0)
        return self._emit(self._finder.push(items[0]))

    def finish(self) -> np.ndarray | None:
        return self._emit(self._finder.push(np.empty(0), last=True))

    def _emit(self, frames: list[synchroniser.Frame]) -> np.ndarray | None:
        pieces = []
        for frame in frames:
            self.frames += 1
            self.carrier_offset = frame.carrier_offset
            self.publish("sounding", partial(complex_pdu, {"sample": frame.sample}, frame.sounding))
            if payload := frame.payload:
                self.served_frames += 1
                self._squared_evm += payload.evm**2
                self.clock_offset = payload.drift * 1e6
                facts = {
                    "symbols": len(payload.symbols),
                    "sample": frame.sample,
                    "evm": payload.evm,
                    "cfo_hz": self.carrier_offset,
                    "sfo_ppm": self.clock_offset,
                }
                self.add_tag(Tag(self._symbols, FRAME_KEY, to_dict(facts)))
                self._symbols += len(payload.symbols)
                pieces.append(payload.symbols)
        return np.concatenate(pieces)[None] if pieces else None
