"""Flags and output that several commands share."""

import argparse
import contextlib
import dataclasses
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
from ..model.padding import padding_named
from ..model.presets import PINNING, PRESETS, pins_the_mcs, with_preset
from ..precoding.registry import (
    DEFAULT_PRECODER,
    implied_settings,
)
from ..precoding.zero_padded.timing import LONG_WINDOW
from .result import add_json

COMMAND_DEFAULTS = {"lookahead": "auto"}  # where commands differ from `Link`
EFFICIENCIES = (
    "{spectral_efficiency:.4g} bit/s/Hz as the paper defines it, "
    "{occupied_spectral_efficiency:.4g} per occupied hertz"
)
AIR_DEFAULTS: dict[str, Any] = {
    "framed": True,
    "nyquist_period": PRESETS["packet"]["nyquist_period"],
}
ZERO_PADDED = {"guard", "delay", "lookahead", "work_budget"}
SHORT_FOR_CYCLIC = {"subcarriers": 256, "frame_symbols": 4096}
FRAMED_HELP = {
    "padding": "cyclic; zero if given a guard, delay, look-ahead, budget or short length",
    "frame_symbols": "auto if cyclic, else 12288",
    "adaptive": "on, unless given a constellation, a code, or a target for each user",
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
            return whole("it", number(text), low, high)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def add_output(parser: argparse.ArgumentParser, out: str = "", required: bool = False) -> None:
    """Add --json and, if `out` says what goes there, --out."""
    if out:
        parser.add_argument("--out", type=Path, metavar="DIR", required=required, help=out)
    add_json(parser)


def folder(options: argparse.Namespace) -> Path:
    """--out, made if need be, or else this folder."""
    path = options.out or Path()
    path.mkdir(parents=True, exist_ok=True)
    return path


def add_link(parser: argparse.ArgumentParser, framed: bool = False, **defaults: Any) -> None:
    """Add --config, and a flag for each of `Link`'s settings. `framed` is for the air."""
    defaults = COMMAND_DEFAULTS | defaults
    parser.set_defaults(link_defaults=defaults, framed=framed)
    group = parser.add_argument_group("link (flags override --config; lists take commas)")
    group.add_argument("--config", metavar="link.toml", help="read the link from a file")
    group.add_argument(
        "--preset",
        choices=tuple(PRESETS),
        type=str.lower,
        help="paper: the paper's short, zero-padded blocks. packet: the adaptive packet link. Either "
        "replaces this command's defaults; flags and the link file change single settings",
    )
    for field in dataclasses.fields(Link):
        default = ((FRAMED_HELP if framed else {}) | defaults).get(field.name, field.default)
        text = field.metadata["help"] + ("" if default is None else f" (default {default})")
        kind: dict[str, Any] = {"metavar": "X"}
        if isinstance(field.default, bool):
            kind = {"action": argparse.BooleanOptionalAction}
        group.add_argument(f"--{field.name.replace('_', '-')}", help=text, **kind)


def link_from(options: argparse.Namespace, **inferred: Any) -> Link:
    """The link from the flags, else the file, else what was `inferred`, else the defaults."""
    implied = implied_settings(vars(options).get("precoder", DEFAULT_PRECODER))
    asked = with_preset(implied | inferred | given_settings(options))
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
        help=f"{', '.join(CHANNEL_NAMES)} (default exponential)",
    )
    source.add_argument("--csi", metavar="FILE", help="a stored channel; it sets K and N")
    for flag, default, meaning in (
        ("--paths", 12, "of the exponential channel, T₁ apart"),
        ("--decay", 3.0, "path i of the exponential channel has power exp(−i/decay)"),
        ("--delay-spread", 100e-9, "of the TDL channels, RMS, in seconds"),
        (
            "--k-factor-db",
            None,
            "add a line of sight this much stronger than the rest (rician: 10)",
        ),
        ("--correlation", 0.0, "r, such that antennas m and n correlate by r^|m−n|"),
    ):
        text = meaning + " (default %(default)s)" * (default is not None)
        group.add_argument(flag, type=quantity, default=default, metavar="X", help=text)
    group.add_argument("--seed", type=count(0, 2**63), default=0, help="of all that is random")
    add_csi_hints(parser, plays)


def add_csi_hints(parser: argparse.ArgumentParser, plays: bool = False) -> None:
    """Add the flags that settle what a CSI file leaves open."""
    add = parser.add_argument_group("reading a CSI file").add_argument
    which = "the one to start from, counted from 0" if plays else "which one, from 0"
    add("--snapshot", type=count(0), default=0, metavar="I", help=which)
    if plays:
        between = "the time between snapshots, in place of the file's interval_s or time vector"
        add("--snapshot-interval", type=quantity, metavar="SECONDS", help=between)
    add("--csi-variable", metavar="NAME", help="the array that holds the channel")
    add("--csi-axes", metavar="A,B,…", help="from snapshot, user, antenna, tap, subcarrier, part")
    add("--csi-kind", choices=KINDS, type=str.lower, help="what its last axis runs over")
    add("--csi-spacing", type=quantity, metavar="HZ", help="of a response with no frequencies")
    add("--csi-subcarriers", metavar="ORDER", help=f"{', '.join(ORDERS)}, or like -58:-2,2:58")
    add(
        "--csi-carrier", type=quantity, metavar="HZ", help="the stored frequency that is baseband 0"
    )
    add("--csi-unit", metavar="UNIT", help="of the stored delays or frequencies: ns, MHz and so on")
    add("--csi-ports", metavar="TX:RX", help="of a Touchstone file, such as 1,2:3,4")
    add("--csi-decimal", choices=DECIMALS, type=str.lower, help="a CSV file's decimal mark")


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
        print(f"note: the CSI's carrier is taken for {csi.carrier / 1e6:.10g} MHz", file=sys.stderr)
    return link_from(options, **inferred | {"users": csi.users, "antennas": csi.antennas}), csi


def note_long_setup(link: Link) -> None:
    """Say, before it starts, that zero-padded blocks of this size are slow to set up."""
    if (side := padding_of(link).matrix_side(link)) > LONG_WINDOW:
        print(
            f"note: set-up grows with the cube of antennas × subcarriers ({side}), and takes "
            "minutes near 4096; --padding cyclic is made for long blocks",
            file=sys.stderr,
        )


@contextlib.contextmanager
def progress(total: int | None, unit: str) -> Iterator[Callable[[int], None]]:
    """Yield a function that is told how much is done. Short work shows nothing."""
    try:
        from tqdm import tqdm
    except ImportError:  # as after a CMake install; `ftnslp doctor` says so
        yield lambda done: None
        return
    interval = 0.2 if sys.stderr.isatty() else 10
    with tqdm(
        total=total,
        unit=unit,
        delay=max(interval, 2),
        mininterval=interval,
        miniters=0,
        leave=False,
        unit_scale=unit == "B",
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


def describe(link: Link) -> str:
    """A link in one line."""
    name = link.constellation if isinstance(link.constellation, str) else "custom points"
    name = "adaptive" if link.adaptive else name
    return (
        f"{link.users} users, {link.antennas} antennas, M = {link.subcarriers}, {name}, "
        f"α = {link.exact_alpha:.9g}, β = {link.beta:g}"
    )


def describe_timing(link: Link) -> str:
    """A template, for figures that hold the guard, the delay and the look-ahead in use."""
    return padding_of(link).timing_text
