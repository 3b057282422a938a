"""The GNU Radio blocks. They only move items, tags and messages to and from the mathematics."""

from .chains import Receiver, Transmitter
from .channel import Channel, CsiSource
from .failure import BlockError, run
from .messages import csi_message
from .meter import Meter
from .precoders import SlpPrecoder, ZfPrecoder
from .receivers import OfdmReceiver, ZeroJamming
from .shaping import Modulator, RxResampler, TxResampler, ZeroPadding
from .symbols import Demapper, Mapper

__all__ = [
    "BlockError",
    "Channel",
    "CsiSource",
    "Demapper",
    "Mapper",
    "Meter",
    "Modulator",
    "OfdmReceiver",
    "Receiver",
    "RxResampler",
    "SlpPrecoder",
    "Transmitter",
    "TxResampler",
    "ZeroJamming",
    "ZeroPadding",
    "ZfPrecoder",
    "csi_message",
    "run",
]
