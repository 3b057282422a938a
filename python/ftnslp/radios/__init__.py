"""Blocks for USRPs, SoapySDR devices, a simulated radio and recordings.

No radio hardware was used. The USRP and SoapySDR blocks have run through the real drivers, but
only on software models of the devices.

A sink takes the N tagged waveforms of a `PacketTransmitter` or a `Framer`, and a source delivers
one user's samples. Each block has:

- `link`: the link settings, with the sample rate that the radio actually uses;
- `faults()`: a dictionary of fault counts, by name.
"""

from .recording import RecordingSink, RecordingSource
from .soapy import SoapySink, SoapySource
from .usrp import UsrpSink, UsrpSource
from .virtual import VirtualRadio

__all__ = [
    "RecordingSink",
    "RecordingSource",
    "SoapySink",
    "SoapySource",
    "UsrpSink",
    "UsrpSource",
    "VirtualRadio",
]
