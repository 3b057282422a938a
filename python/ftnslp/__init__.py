"""Symbol-level precoding for frequency-packed faster-than-Nyquist links.

The public names are those here and in `theory`, `blocks` and `radios`. Only the last two need
GNU Radio.
"""

import importlib
from typing import Any

from .channels.fitting import paths_from_response, project_taps
from .channels.paths import Paths, equivalent_taps
from .channels.profiles import random_channel
from .files.csi_file import load_csi
from .files.link_file import load_link, save_link
from .model import theory
from .model.checks import LinkWarning
from .model.link import Link
from .precoding.precoder import Precoder
from .precoding.zero_forcing import ZeroForcing

__version__ = "0.1.0"
__all__ = [
    "Link",
    "LinkWarning",
    "Paths",
    "Precoder",
    "ZeroForcing",
    "equivalent_taps",
    "load_csi",
    "load_link",
    "paths_from_response",
    "project_taps",
    "random_channel",
    "save_link",
    "theory",
]


def __getattr__(name: str) -> Any:
    if name in ("blocks", "radios"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
