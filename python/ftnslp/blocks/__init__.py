"""The GNU Radio blocks. They only move items, tags and messages to and from the mathematics."""

from .chains import Receiver, Transmitter
from .channel import Channel, CsiSource
from .framer import Framer, PacketTransmitter
from .messages import csi_message
from .meter import Meter
from .packets import Deframer, PacketDecoder, PacketEncoder
from .precoders import SlpPrecoder, ZfPrecoder
from .receivers import OfdmReceiver, ZeroJamming
from .retuning import relink, retune
from .runtime.failure import BlockError, run
from .shaping import Modulator, RxResampler, TxResampler, ZeroPadding
from .sounding import ChannelEstimator, CsiCollector
from .symbols import Demapper, Mapper
from .synchroniser import PacketReceiver, Synchroniser

__all__ = [
    "BlockError",
    "Channel",
    "ChannelEstimator",
    "CsiCollector",
    "CsiSource",
    "Deframer",
    "Demapper",
    "Framer",
    "Mapper",
    "Meter",
    "Modulator",
    "OfdmReceiver",
    "PacketDecoder",
    "PacketEncoder",
    "PacketReceiver",
    "PacketTransmitter",
    "Receiver",
    "RxResampler",
    "SlpPrecoder",
    "Synchroniser",
    "Transmitter",
    "TxResampler",
    "ZeroJamming",
    "ZeroPadding",
    "ZfPrecoder",
    "csi_message",
    "relink",
    "retune",
    "run",
]
