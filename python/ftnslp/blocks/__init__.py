"""The GNU Radio blocks.

Every block takes a `Link` as its first argument, which sets the number of users K and the number of
transmit antennas N, and therefore the number of ports. Streams carry single items, not vectors:
`complex64` samples and symbols, or `uint8` bytes, unless a block says otherwise. Messages with data
are protocol data units (PDUs), that is, pairs of a metadata dictionary and a vector.

A setter may be called from any thread while the flowgraph runs, and raises `ValueError` for a value
that it cannot accept. A malformed message is logged and ignored.
"""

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
