"""What the names of arrays and columns say, in their usual spellings."""

import re

from ...model.checks import letters

UNITS = {
    "frequencies": {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9},
    "delays": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12},
}
_LIST = "(?:axis|vec|vector|grid|list|array|points|values|bins|offsets?)?(?:in)?"
_VECTORS = {
    "frequencies": re.compile(
        "(?:subcarriers?|sc|tone|baseband|bb|rf)?(?:f|freqs?|frequency|frequencies)"
        f"(?:bb|rf|baseband)?{_LIST}([kmg]?hz)?"
    ),
    "delays": re.compile(
        f"(?:path|tap|cluster|excess)?(?:delays?|taus?|toas?){_LIST}(?:([munp]?s)(?:ec|econds)?)?"
    ),
    "subcarriers": re.compile("(?:subcarriers?|tones?|sc)(?:index|indices|idx|ids?|numbers?)?()"),
}
_SECONDS = "(?:in)?(?:([munp]?s)(?:ec|econds)?)?"
_OF_SNAPSHOTS = "(?:snapshots?|packets?|update)?"
_TIMING = {
    "interval": re.compile(f"{_OF_SNAPSHOTS}(?:interval|dt|timestep){_SECONDS}"),
    "times": re.compile(
        f"(?:{_OF_SNAPSHOTS}|sample)(?:t|times?|timestamps?)(?:axis|vec|vector)?{_SECONDS}"
    ),
}
_KINDS = {
    "taps": "taps|htime",
    "paths": "pathgains?",
    "response": "(channel)?(freq|frequency)?response|hf|hfr|hfreq|hfrequency|cfr|ctf",
}
_CHANNELS = "h|gains|csi|channels?|cir|coeffs?"
_MAGNITUDE = "magnitudes?|mag|amplitudes?|ampl?|abs"
_PARTS = {  # by the words that end a name
    "real": "real|realpart|re|i",
    "imag": "imag|imaginary|imagpart|imaginarypart|im|q",
    "degrees": "(phases?|angle|ang|arg)?(in)?(deg|degrees?)",
    "radians": "(phases?|angle|ang|arg)?(in)?(rad|radians?)",
    "phase": "phases?|angle|ang|arg",
    "decibels": f"({_MAGNITUDE}|gains?|power)?(in)?dbm?",
    "magnitude": f"({_MAGNITUDE})(lin|linear)?",
}


def short(name: str) -> str:
    """The letters of a name, without the struct or group that it is in."""
    return letters(re.sub("[µμ]", "u", name.rstrip(".").rsplit(".")[-1]))


def vector_meaning(name: str) -> tuple[str, str | None] | None:
    """Frequencies, delays or subcarriers, and the unit if the name has one."""
    for meaning, pattern in _VECTORS.items():
        if match := pattern.fullmatch(short(name)):
            return meaning, match[1] or None
    return None


def timing_meaning(name: str) -> tuple[str, float] | None:
    """The snapshots' interval or their times, and the seconds in its unit."""
    if short(name) == "ts":  # a sample period, by custom
        return None
    for meaning, pattern in _TIMING.items():
        if match := pattern.fullmatch(short(name)):
            return meaning, UNITS["delays"][match[1] or "s"]
    return None


def named_kind(name: str) -> str | None:
    """The kind of CSI that an array's own name gives."""
    return next((kind for kind, names in _KINDS.items() if re.fullmatch(names, short(name))), None)


def is_channel(name: str) -> bool:
    """Whether channels are usually called this."""
    return bool(named_kind(name) or re.fullmatch(_CHANNELS, short(name)))


def part_of(name: str) -> tuple[str, str] | None:
    """What `H_real`, `magDb` or `re_H` is a part of, and which part."""
    group, dot, own = name.rstrip(".").rpartition(".")
    own = re.sub(r"^([Hh])(?=[a-z]{2})", r"\1_", own.replace("dB", "Db").replace("°", "_deg"))
    words = re.findall(r"[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*|\d+", own)
    splits = [(words[:cut], words[cut:]) for cut in range(len(words))]
    splits += [(words[cut:], words[:cut]) for cut in range(len(words) - 1, 0, -1)]
    for whole, rest in splits:
        for part, pattern in _PARTS.items():
            if re.fullmatch(pattern, "".join(rest).lower()):
                return group + dot + "_".join(whole) if whole else group, part
    return None
