"""Names for the two usual kinds of link."""

from typing import Any

from .checks import choice
from .padding import LONG_BLOCK

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {
        "padding": "zero",
        "subcarriers": 32,
        "lookahead": 0,
        "nyquist_period": 100e-9,
        "frame_symbols": 12288,
        "adaptive": False,
    },
    "packet": {
        "padding": "cyclic",
        "subcarriers": LONG_BLOCK,
        "lookahead": "auto",
        "nyquist_period": 1.25e-6,  # 1 Msymbol/s at α = 0.8
        "frame_symbols": "auto",
        "adaptive": True,
    },
}
PINNING = {"constellation", "fec"}


def pins_the_mcs(settings: dict[str, Any]) -> bool:
    """Whether they choose what an adaptive link would choose by itself."""
    shares = (settings.get(key) for key in ("target_sinr_db", "noise_variance"))
    return bool(settings.keys() & PINNING) or any(hasattr(each, "__len__") for each in shares)


def with_preset(settings: dict[str, Any]) -> dict[str, Any]:
    """`settings`, in which the key `preset`, if there is one, is replaced by what it stands for."""
    own = dict(settings)
    if "preset" not in own:
        return own
    name = choice("preset", own.pop("preset"), PRESETS)
    padding = PRESETS[name]["padding"]
    if str(own.get("padding", padding)).strip().lower() != padding:
        raise ValueError(f'the preset "{name}" has padding = "{padding}", not "{own["padding"]}"')
    return PRESETS[name] | ({"adaptive": False} if pins_the_mcs(own) else {}) | own
