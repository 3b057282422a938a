"""Symbol-level precoding for frequency-packed faster-than-Nyquist links.

The public names are those of this package and of its modules `narrowband`, `theory`, `blocks` and
`radios`. Only `blocks` and `radios` need GNU Radio. Each name is imported when it is first used,
so that `ftnslp doctor` runs even in a broken installation.

Array shapes use these letters: K users, N transmit antennas, M symbols per block and user, B
blocks, and ν + 1 channel taps. Invalid input raises `ValueError`. A link that runs but does not
meet its settings gives a `LinkWarning`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # for editors and type checkers, which cannot follow `__getattr__`
    from . import blocks, narrowband, radios
    from .channels.fitting import paths_from_response, project_taps
    from .channels.paths import Paths, equivalent_taps
    from .channels.profiles import random_channel
    from .io.csi.reader import load_csi
    from .io.link_file import load_link, save_link
    from .model import theory
    from .model.checks import LinkWarning
    from .model.link import Link
    from .precoding.baselines.zero_forcing import ZeroForcing
    from .precoding.plugins.protocol import PrecoderProtocol, with_options
    from .precoding.precoder import Precoder
    from .sim.link_simulator import LinkResult, LinkSimulator

__version__ = "0.1.0"

_HOMES = {
    "Link": "model.link",
    "LinkResult": "sim.link_simulator",
    "LinkSimulator": "sim.link_simulator",
    "LinkWarning": "model.checks",
    "Paths": "channels.paths",
    "Precoder": "precoding.precoder",
    "PrecoderProtocol": "precoding.plugins.protocol",
    "ZeroForcing": "precoding.baselines.zero_forcing",
    "equivalent_taps": "channels.paths",
    "load_csi": "io.csi.reader",
    "load_link": "io.link_file",
    "paths_from_response": "channels.fitting",
    "project_taps": "channels.fitting",
    "random_channel": "channels.profiles",
    "save_link": "io.link_file",
    "with_options": "precoding.plugins.protocol",
}
_MODULES = {"theory": "model.theory", **{each: each for each in ("narrowband", "blocks", "radios")}}
__all__ = [*_HOMES, "narrowband", "theory"]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    if name in _MODULES:
        return importlib.import_module(f".{_MODULES[name]}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOMES, *_MODULES]
