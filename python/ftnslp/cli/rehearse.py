"""`ftnslp rehearse`."""

import argparse
import contextlib
import os
import shutil
import signal
from typing import Any, NamedTuple

from ..channels.impairments import Impairments
from ..io.link_file import LINK_KEYS
from ..model.checks import real
from ..model.link import Link
from ..precoding.registry import DEFAULT_PRECODER
from ..radios.rehearsal import DRIVERS, Rehearsal, rehearsal
from ..radios.scene import write_scene
from ..radios.tuning import Tuning
from . import air_options
from . import options as shared
from .companion import companion_environment
from .ensemble import Member, await_end
from .precoder_options import add_precoder, precoder_flags, precoder_from
from .result import Result

INTERRUPTED = 130, -signal.SIGINT  # exit statuses
GRACE_SECONDS = 5.0  # for one side to end by itself after the other
START_SECONDS = 20.0
X310_CHANNELS = 2
SLOWEST_GOODPUT = 0.05  # bits per symbol: by default, a slower transfer is stopped


class Model(NamedTuple):
    """The value of --radio, and the software models at the two ends."""

    radio: str
    transmitter: str
    receiver: str


MODELS = {
    **{name: Model("uhd", name, name) for name in ("b210", "x310", "n310")},
    **{f"soapy-{name}": Model("soapy", "lime", name) for name in ("rtlsdr", "pluto")},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    air_options.add_files(parser, "*")
    shared.add_output(
        parser,
        "the folder for the received files (user0.bin, user1.bin and so on); required with files",
    )
    air_options.add_recording(parser)
    parser.add_argument(
        "--duration",
        type=shared.quantity,
        metavar="SECONDS",
        help="give up after this many seconds (default: 20, plus a time that grows with the "
        "longest file)",
    )
    parser.add_argument(
        "--run",
        dest="command",
        nargs=argparse.REMAINDER,
        help="instead of sending files, run the rest of the command line with access to the "
        "software radios, or a shell if nothing follows. The link then has 2 users by default",
    )
    add = parser.add_argument_group("software radios").add_argument
    add(
        "--model",
        choices=MODELS,
        type=str.lower,
        help="the radio to imitate: a USRP B210, X310 or N310, or a LimeSDR transmitter with "
        "RTL-SDR or Pluto receivers. With more than 2 antennas, x310 uses several devices "
        "(default: b210 for up to 2 antennas, otherwise n310)",
    )
    add(
        "--frequency",
        type=shared.quantity,
        default=915e6,
        metavar="HZ",
        help="the carrier frequency, in Hz (default: 915M)",
    )
    add(
        "--gain",
        default="20",
        metavar="DB",
        help="the gain of every radio, in dB. A list gives one gain per transmit antenna, and the "
        "receivers then use its first value (default: %(default)s)",
    )
    add(
        "--device-args",
        default="",
        metavar="ARGS",
        help="additional device arguments for the driver, such as master_clock_rate=184.32e6",
    )
    add_precoder(parser, framed=True)
    shared.add_link(parser, **shared.AIR_DEFAULTS, **shared.ONE_USER_PER_FILE)
    shared.add_channel(parser, plays=True)
    air_options.add_fields(parser, "simulated noise and radio faults", Impairments)


def run(options: argparse.Namespace) -> Result:
    _check(options)
    users = shared.given_settings(options).get("users", len(options.files) or 2)
    link, (channel, _) = air_options.link_and_air(options, users=users, antennas=users)
    if len(options.files) > link.users:
        raise ValueError(
            f"there are {len(options.files)} files, but only {link.users} users: give at most one "
            "file per user"
        )
    faults = Impairments(**air_options.fields_from(options, Impairments))
    options.model = options.model or ("b210" if link.antennas <= 2 else "n310")
    options.boards = -(-link.antennas // X310_CHANNELS) if options.model == "x310" else 1
    Tuning(frequency=options.frequency, gain=options.gain).by_channel(link.antennas)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the air is cleared away
    with rehearsal(MODELS[options.model].radio) as stage:
        write_scene(stage.folder, link, channel, faults, options.seed)
        return _send_files(options, stage, link) if options.files else _run_command(options, stage)


def _check(options: argparse.Namespace) -> None:
    if bool(options.files) == (options.command is not None):
        raise ValueError("give either files to send, or --run and a command")
    if options.files and not options.out:
        raise ValueError("the folder for the received files is missing: add --out DIR")
    if not options.files and (options.out or options.json or options.record or options.duration):
        raise ValueError("--out, --json, --record and --duration are for files, not for --run")
    if not options.files and precoder_from(options) != DEFAULT_PRECODER:
        raise ValueError("--precoder has no effect with --run: pass it to your own command instead")
    if options.duration is not None:
        real("--duration", options.duration, 1e-3, 1e9)
    if any(key in options.device_args.replace(" ", "") for key in ("type=", "driver=")):
        raise ValueError(
            "--device-args cannot name a type or a driver: choose the radio with --model"
        )


def _device(options: argparse.Namespace, end: str) -> str:
    model = MODELS[options.model]
    boards = range(options.boards if end == "transmitter" and options.boards > 1 else 0)
    parts = [DRIVERS[model.radio].device, f"model={getattr(model, end)}", options.device_args]
    parts += [f"addr{board}=127.0.0.{2 + board}" for board in boards]
    return ",".join(filter(None, parts))


def _run_command(options: argparse.Namespace, stage: Rehearsal) -> Result:
    command = options.command or [os.environ.get("SHELL", "sh")]
    if not shutil.which(command[0]):
        raise ValueError(f"--run: the command {command[0]} was not found")
    devices = {
        "FTNSLP_TX": _device(options, "transmitter"),
        "FTNSLP_RX": _device(options, "receiver"),
    }
    process = stage.start(command, env=companion_environment() | devices, stdout=options.stdout)
    signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    with air_options.until_interrupted() as interrupted:
        process.wait()
    while process.poll() is None:  # the terminal sent Ctrl-C to the command too
        with contextlib.suppress(KeyboardInterrupt):
            process.wait()
    failure = f"{command[0]} ended with status {process.returncode}" if process.returncode else ""
    return Result({}, "", failure, bool(interrupted))


def _send_files(options: argparse.Namespace, stage: Rehearsal, link: Link) -> Result:
    with air_options.opened(options.files):  # so that a missing one is named before any start
        longest = max(path.stat().st_size for path in options.files)
    duration = options.duration or (
        START_SECONDS + 8 * longest * link.symbol_period / SLOWEST_GOODPUT
    )
    common, folder = _common_flags(options, link), shared.folder(options)
    members: list[Member] = []
    try:
        for user in range(link.users):
            flags = [f"--user={user}", f"--device-args={_device(options, 'receiver')},user={user}"]
            flags += [f"--out={folder}", f"--gain={options.gain.partition(',')[0]}"]
            flags += [f"--record={folder / f'user{user}.sigmf-meta'}"] * options.record
            members.append(Member(stage, f"rx {user}", ["rx", *common, *flags]))
        flags = [f"--device-args={_device(options, 'transmitter')}", f"--duration={duration}"]
        flags += [f"--gain={options.gain}"]
        flags += ["--clock-source=external", "--time-source=external"] * (options.boards > 1)
        flags += [f"--packet-bytes={options.packet_bytes}"] * bool(options.packet_bytes)
        flags += ["--", *map(str, options.files)]
        members.append(Member(stage, "tx", ["tx", *common, *flags]))
        with air_options.until_interrupted() as interrupted:
            await_end(members[-1], members[: len(options.files)], GRACE_SECONDS)
    finally:
        ended = [member for member in members if member.status is not None]
        for member in members:
            member.interrupt()
        for member in members:
            member.finish()
    return _result(options, members, ended, bool(interrupted))


def _common_flags(options: argparse.Namespace, link: Link) -> list[str]:
    """The flags for `tx` and `rx`. Settings that the user did not give keep their defaults."""
    flags = ["--json", f"--radio={MODELS[options.model].radio}", *precoder_flags(options)]
    given = {key: getattr(options, key) for key in ("config", "preset", "frequency", *LINK_KEYS)}
    for key, value in (given | {"users": link.users, "antennas": link.antennas}).items():
        flag = key.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None:
            flags.append(f"--{flag}={value}")
    return flags


def _result(
    options: argparse.Namespace, members: list[Member], ended: list[Member], interrupted: bool
) -> Result:
    *receivers, sender = members
    expected = receivers[: len(options.files)]
    missing = [each for each in expected if not (each.summary and each.summary["complete"])]
    figures = {
        "version": 1,
        "model": options.model,
        "complete": not missing,
        "tx": sender.summary,
        "rx": [each.summary for each in receivers],
    }
    # Those that failed by themselves say more than those that we then stopped.
    # A sender that only missed the last confirmation has not failed: the files are there.
    broke = sender.status not in (0, *INTERRUPTED)
    culprits = [each for each in ended if each.status] or missing or [sender] * broke
    failure = "; ".join(
        f"{each.name}: {each.error or f'ended with status {each.status}'}" for each in culprits
    )
    rows = {
        f"{each.name} {key.replace('_', ' ')}": _plain(value)
        for each in (sender, *receivers)
        for key, value in (each.summary or {}).items()
        if key != "version"
    }
    return Result(figures, shared.table({"model": options.model, **rows}), failure, interrupted)


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key.replace('_', ' ')} {_plain(each)}" for key, each in value.items())
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return f"{value:.7g}" if isinstance(value, float) else str(value)
