"""Radios: USRPs, SoapySDR's, a virtual one, and files. None was tested on hardware.

They share one interface. A sink takes the N tagged waveforms of a `Framer`, and a source gives
one user's samples. Each is a block with
  - `link`: the settings, with the sample rate that the radio really makes;
  - `faults()`: counts of what went wrong, by name.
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
