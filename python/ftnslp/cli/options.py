"""Flags and output that several commands share."""

import argparse
import contextlib
import dataclasses
import functools
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..channels.paths import Paths
from ..channels.profiles import CHANNEL_NAMES, SHAPE_KEYS, random_channel
from ..io.csi.csv_cells import DECIMALS
from ..io.csi.frequencies import ORDERS
from ..io.csi.reader import CSI_HINTS, KINDS, Csi, load_csi
from ..io.link_file import LINK_KEYS, naming, read_link_settings
from ..io.text import number, number_or_word
from ..model.checks import whole
from ..model.link import Link, padding_of, with_block_length
from ..model.padding import LONG_BLOCK, padding_named
from ..model.presets import PINNING, PRESETS, pins_the_mcs, with_preset
from ..precoding.registry import DEFAULT_PRECODER, implied_settings
from ..precoding.zero_padded.timing import LONG_WINDOW
from .result import add_json

COMMAND_DEFAULTS = {"lookahead": "auto"}  # where commands differ from `Link`
EFFICIENCIES = (
    "{spectral_efficiency:.4g} bit/s/Hz by the paper's definition, "
    "{occupied_spectral_efficiency:.4g} bit/s/Hz in the occupied band"
)
AIR_DEFAULTS: dict[str, Any] = {
    "framed": True,
    "nyquist_period": PRESETS["packet"]["nyquist_period"],
}
ZERO_PADDED = {"guard", "delay", "lookahead", "work_budget"}
SHORT_FOR_CYCLIC = {"subcarriers": 256, "frame_symbols": 4096}
ONE_USER_PER_FILE: dict[str, Any] = {"users": "one per file", "antennas": "one per user"}
# For the help: defaults that depend on other settings.
DEFAULTS_HELP = {"subcarriers": f"{Link.subcarriers} with zero padding, {LONG_BLOCK} with cyclic"}
FRAMED_HELP = {
    "padding": "cyclic; zero if you give a guard, a delay, a look-ahead, a work budget, "
    "frame version 1, or short blocks or frames",
    "frame_symbols": f"{Link.frame_symbols} with zero padding, auto with cyclic",
    "adaptive": "on with cyclic padding, unless you give a constellation, --fec or --no-fec, or "
    "a list of targets or noise variances",
}
UNIT_NAMES = {  # by the end of a setting's name
    "_db": "DB",
    "_hz": "HZ",
    "sample_rate": "HZ",
    "_ppm": "PPM",
    "_deg": "DEGREES",
    "_period": "SECONDS",
    "feedback_delay": "SECONDS",
}


def quantity(text: str) -> float:
    """An argparse type for numbers such as 2.4e9 and 2.4G."""
    try:
        return number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def count(low: int, high: int = 2**40) -> Callable[[str], int]:
    """An argparse type for whole numbers from `low` to `high`."""

    def parse(text: str) -> int:
        try:
            return whole("the value", number(text), low, high)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def flag_help(field: dataclasses.Field[Any], default: Any) -> str:
    """The help of a dataclass's field, with its `default` unless the help describes that itself."""
    text = field.metadata["help"]
    if default in (None, "", ()):
        described = any(words in text for words in ("default", "not set", "required"))
        return text if described else f"{text} (default: not set)"
    if isinstance(default, bool):
        default = "on" if default else "off"
    elif isinstance(default, float):
        default = f"{default:g}"
    return f"{text} (default: {default})"


def value_name(field: dataclasses.Field[Any]) -> str:
    """What the help calls a field's value: its own `metavar`, or the unit in its name."""
    units = (unit for end, unit in UNIT_NAMES.items() if field.name.endswith(end))
    return field.metadata.get("metavar") or next(units, "COUNT" if field.type is int else "VALUE")


def add_output(parser: argparse.ArgumentParser, out: str = "", required: bool = False) -> None:
    """Add --json and, if `out` says what goes there, --out."""
    if out:
        parser.add_argument("--out", type=Path, metavar="DIR", required=required, help=out)
    add_json(parser)


def folder(options: argparse.Namespace) -> Path:
    """The folder of --out, created if necessary, or else the current folder."""
    path = options.out or Path()
    path.mkdir(parents=True, exist_ok=True)
    return path


def add_link(parser: argparse.ArgumentParser, framed: bool = False, **defaults: Any) -> None:
    """Add --config, and a flag for each of `Link`'s settings. `framed` is for packet links."""
    defaults = COMMAND_DEFAULTS | defaults
    parser.set_defaults(link_defaults=defaults, framed=framed)
    group = parser.add_argument_group(
        "link settings",
        "These options override the link file. Separate the values of a list with commas.",
    )
    group.add_argument("--config", metavar="FILE", help="read the settings from a link file (TOML)")
    group.add_argument(
        "--preset",
        choices=tuple(PRESETS),
        type=str.lower,
        help="start from a named set of settings: paper has the paper's short, zero-padded blocks, "
        "and packet is the adaptive packet link. Other options and the link file override single "
        "settings (default: this command's own defaults)",
    )
    shown = DEFAULTS_HELP | (FRAMED_HELP if framed else {}) | defaults
    for field in dataclasses.fields(Link):
        text = flag_help(field, shown.get(field.name, field.default))
        kind: dict[str, Any] = {"metavar": value_name(field)}
        if isinstance(field.default, bool):
            kind = {"action": argparse.BooleanOptionalAction}
        group.add_argument(f"--{field.name.replace('_', '-')}", help=text, **kind)


def link_from(options: argparse.Namespace, **inferred: Any) -> Link:
    """The link from the flags, else the file, else what was `inferred`, else the defaults."""
    precoder = vars(options).get("precoder", DEFAULT_PRECODER)
    implied, given = implied_settings(precoder), inferred | given_settings(options)
    asked = implied | with_preset(given)
    if "preset" in given and any(asked[key] != value for key, value in implied.items()):
        raise ValueError(
            f'the precoder "{precoder}" needs padding = "{implied["padding"]}", but the preset '
            f'"{given["preset"]}" has padding = "{asked["padding"]}": leave out the preset, or '
            "choose another precoder"
        )
    if options.framed:
        pinned_by_flag = any(getattr(options, key) is not None for key in PINNING)
        if pinned_by_flag and options.adaptive is None:  # whatever a link file says
            asked["adaptive"] = False
            if options.frame_version is None and asked.get("frame_version") == 3:
                del asked["frame_version"]
        return Link(**_with_frames(options.link_defaults, asked))
    return Link(**with_block_length(options.link_defaults | asked))


def _with_frames(defaults: dict[str, Any], asked: dict[str, Any]) -> dict[str, Any]:
    """Over the air, blocks are cyclic unless a setting is given that suits only zero padding."""
    if "padding" not in asked:
        short = any(
            isinstance(asked.get(key), int | float) and asked[key] < least
            for key, least in SHORT_FOR_CYCLIC.items()
        )
        version = asked.get("frame_version", "auto")
        zero = version == 1 or (version == "auto" and (short or asked.keys() & ZERO_PADDED))
        asked = asked | {"padding": "zero" if zero else "cyclic"}
    usual = padding_named(asked["padding"]).frame_settings
    pinned = {"adaptive": False} if pins_the_mcs(asked) else {}
    return with_block_length(usual | pinned | defaults | asked)


def given_settings(options: argparse.Namespace) -> dict[str, Any]:
    """The link's settings in the flags and the file."""
    settings = read_link_settings(options.config) if options.config else {}
    for key in ("preset", *LINK_KEYS):
        if (value := getattr(options, key)) is not None:
            settings[key] = number_or_word(value.split(",") if "," in str(value) else value)
    return settings


def add_channel(parser: argparse.ArgumentParser, plays: bool = False) -> None:
    """Add the flags that choose a channel. A command that `plays` a file runs it in time."""
    group = parser.add_argument_group("channel")
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--channel",
        metavar="NAME",
        help=f"the model of the random channel: {', '.join(CHANNEL_NAMES)}. The tapped delay "
        "line (TDL) models are from 3GPP TR 38.901, and epa, eva and etu from TS 36.104 "
        "(default: exponential)",
    )
    source.add_argument(
        "--csi",
        metavar="FILE",
        help="read the channel from a file of channel state information (CSI) instead; the file "
        "also sets the numbers of users and antennas",
    )
    add = functools.partial(group.add_argument, type=quantity)
    add(
        "--paths",
        default=12,
        metavar="COUNT",
        help="the number of paths of the exponential channel, which are one Nyquist period apart "
        "(default: %(default)s)",
    )
    add(
        "--decay",
        default=3.0,
        metavar="D",
        help="the decay of the exponential channel: the power of path i is proportional to "
        "exp(−i/D) (default: %(default)g)",
    )
    add(
        "--delay-spread",
        default=100e-9,
        metavar="SECONDS",
        help="the root-mean-square (RMS) delay spread of the TDL channels, in seconds "
        "(default: %(default)g)",
    )
    add(
        "--k-factor-db",
        metavar="DB",
        help="the Rician K-factor, in dB: the power of a line-of-sight path relative to all other "
        "paths (default: 10 for rician, the standard's value for tdl-d and tdl-e, and otherwise "
        "no line of sight)",
    )
    add(
        "--correlation",
        default=0.0,
        metavar="R",
        help="the correlation of neighbouring antennas, from 0 to 0.999: antennas m and n have "
        "the correlation R^|m−n| (default: %(default)g)",
    )
    add(
        "--seed",
        type=count(0, 2**63),
        default=0,
        help="the seed of all random numbers (default: %(default)s)",
    )
    add_csi_hints(parser, plays)


def add_csi_hints(parser: argparse.ArgumentParser, plays: bool = False) -> None:
    """Add the flags that say how to interpret a CSI file."""
    add = parser.add_argument_group(
        "reading a CSI file",
        "The layout of a file is detected automatically where possible. If it is ambiguous, an "
        "error or a warning names the option to give.",
    ).add_argument
    add(
        "--snapshot",
        type=count(0),
        default=0,
        metavar="INDEX",
        help=f"the snapshot (the channel at one instant) to {'start from' if plays else 'use'}, "
        "counted from 0 (default: %(default)s)",
    )
    if plays:
        add(
            "--snapshot-interval",
            type=quantity,
            metavar="SECONDS",
            help="the time between snapshots, in seconds (default: the file's interval_s or its "
            "vector of times)",
        )
    add(
        "--csi-variable",
        metavar="NAME",
        help="the name of the array that holds the channel; write a field of a structure as "
        "struct.field",
    )
    add(
        "--csi-axes",
        metavar="A,B,…",
        help="the array's axes, in order. Each is snapshot, user, antenna, tap, subcarrier, or "
        "part (real and imaginary)",
    )
    add(
        "--csi-kind",
        choices=KINDS,
        type=str.lower,
        help="what the array holds: taps at the symbol rate, paths with delays, or a frequency "
        "response",
    )
    add(
        "--csi-spacing",
        type=quantity,
        metavar="HZ",
        help="the subcarrier spacing, in Hz, of a frequency response that is stored without its "
        "frequencies",
    )
    add(
        "--csi-subcarriers",
        metavar="ORDER",
        help=f"the order of the subcarriers of such a response: {', '.join(ORDERS)}, or ranges "
        "of subcarrier numbers such as -58:-2,2:58 (default: centred)",
    )
    add(
        "--csi-carrier",
        type=quantity,
        metavar="HZ",
        help="the frequency in the file, in Hz, that corresponds to 0 Hz at baseband (default: 0 "
        "if the file has negative frequencies; otherwise its stored carrier, or the middle of its "
        "band)",
    )
    add(
        "--csi-unit",
        metavar="UNIT",
        help="the unit of the stored delays or frequencies, such as ns or MHz (default: the unit "
        "in the vector's name, or else seconds or Hz)",
    )
    add(
        "--csi-ports",
        metavar="TX:RX",
        help="the transmit ports and the receive ports of a Touchstone file, such as 1,2:3,4",
    )
    add(
        "--csi-decimal",
        choices=DECIMALS,
        type=str.lower,
        help="the decimal mark of a file of comma-separated values (CSV)",
    )


def csi_from(options: argparse.Namespace, settings: dict[str, Any]) -> Csi:
    """The file that `options.csi` names. `settings` may give its users and antennas."""
    hints = {key: vars(options).get(f"csi_{key}", settings.get(key)) for key in CSI_HINTS}
    hints["snapshot_interval"] = vars(options).get("snapshot_interval")
    with progress(Path(options.csi).expanduser().stat().st_size, "B") as show:
        return load_csi(options.csi, **hints, progress=show)


def link_and_channel(
    options: argparse.Namespace, **inferred: Any
) -> tuple[Link, Paths, Csi | None]:
    """The link and the one snapshot that the flags of `add_link` and `add_channel` describe."""
    link, channel = link_and_source(options, **inferred)
    if isinstance(channel, Paths):
        return link, channel, None
    with naming(options.csi):
        return link, channel.paths(link, options.snapshot), channel


def link_and_source(options: argparse.Namespace, **inferred: Any) -> tuple[Link, Paths | Csi]:
    """The same link, and the channel that was drawn or the whole file."""
    if options.csi is None:
        link = link_from(options, **inferred)
        shape = {key: getattr(options, key) for key in SHAPE_KEYS}
        return link, random_channel(link, options.channel or "exponential", options.seed, **shape)
    csi = csi_from(options, given_settings(options))
    if csi.carrier and options.csi_carrier is None:
        print(
            f"note: the carrier of the CSI file is assumed to be {csi.carrier / 1e6:.10g} MHz. "
            "To change it, give --csi-carrier.",
            file=sys.stderr,
        )
    return link_from(options, **inferred | {"users": csi.users, "antennas": csi.antennas}), csi


def note_long_setup(link: Link) -> None:
    """Say, before it starts, that zero-padded blocks of this size are slow to set up."""
    if (side := padding_of(link).matrix_side(link)) > LONG_WINDOW:
        print(
            f"note: antennas × subcarriers is {side}. With zero padding, the set-up time grows "
            "with the cube of this number, and reaches minutes near 4096. For long blocks, use "
            "--padding cyclic.",
            file=sys.stderr,
        )


@contextlib.contextmanager
def progress(total: int | None, unit: str) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount done so far. Short jobs show no progress bar."""
    try:
        from tqdm import tqdm
    except ImportError:  # as after a CMake install; `ftnslp doctor` says so
        yield lambda done: None
        return
    interval = 0.2 if sys.stderr.isatty() else 10
    can_delay = "delay" in inspect.signature(tqdm.__init__).parameters  # not on Ubuntu 22.04
    with tqdm(
        total=total,
        unit=unit,
        mininterval=interval,
        miniters=0,
        leave=False,
        unit_scale=unit == "B",
        **({"delay": max(interval, 2)} if can_delay else {}),
    ) as bar:

        def show(done: int) -> None:
            with lock:
                bar.update(done - bar.n)

        def tick() -> None:  # so that the clock runs during one long step too
            while not ended.wait(max(interval, 1)):
                with lock:
                    bar.update(0)

        ended, lock = threading.Event(), threading.Lock()
        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield show
        finally:
            ended.set()
            ticker.join()


def table(rows: dict[str, str]) -> str:
    """Names and values in two columns."""
    width = max(map(len, rows))
    return "\n".join(f"{name:<{width}}  {value}" for name, value in rows.items())


def describe(link: Link, framed: bool = True) -> str:
    """A link in one line. Without frames nothing adapts, and the link's constellation is used."""
    name = link.constellation if isinstance(link.constellation, str) else "custom points"
    name = "adaptive" if link.adaptive and framed else name
    return (
        f"{link.users} users, {link.antennas} antennas, M = {link.subcarriers}, {name}, "
        f"α = {link.exact_alpha:.9g}, β = {link.beta:g}"
    )


def describe_timing(link: Link) -> str:
    """A template, for figures that hold the guard, the delay and the look-ahead in use."""
    return padding_of(link).timing_text
