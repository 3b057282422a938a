"""Runs programs on the software radios, in a namespace from which nothing reaches a network."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

MODULES = Path(__file__).with_name("modules")
SHARED_MEMORY = Path("/dev/shm")


class Driver(NamedTuple):
    """A driver library, and how it finds the software radio."""

    name: str
    folder: str
    variable: str
    device: str
    headers: str


DRIVERS = {  # by the name that --radio gives each
    "uhd": Driver("UHD", "usrp", "UHD_MODULE_PATH", "type=ftnslp", "libuhd-dev and libboost-dev"),
    "soapy": Driver(
        "SoapySDR", "soapy", "SOAPY_SDR_PLUGIN_PATH", "driver=ftnslp", "libsoapysdr-dev"
    ),
}


class UnavailableError(RuntimeError):
    """This machine, or this build, cannot rehearse."""


class Rehearsal(NamedTuple):
    """The air's `folder`, in which a scene must be written, and the way in to the namespace."""

    folder: Path
    entry: list[str]
    environment: dict[str, str]

    def start(self, command: Sequence[str], **options: Any) -> subprocess.Popen[str]:
        """Start `command` inside. It is told to end if this process is killed."""
        line = [*self.entry, "setpriv", "--pdeathsig", "TERM", "--", *command]
        environment = options.pop("env", os.environ) | self.environment
        return subprocess.Popen(line, env=environment, text=True, errors="replace", **options)


@contextlib.contextmanager
def rehearsal(radio: str) -> Iterator[Rehearsal]:
    """An empty air, and a network namespace that holds only loopback. `radio` must be built."""
    built = {
        each.variable: str(MODULES / each.folder)
        for each in DRIVERS.values()
        if any((MODULES / each.folder).glob("*.so"))
    }
    if DRIVERS[radio].variable not in built:
        raise UnavailableError(
            f"the software radios for {DRIVERS[radio].name} were not built. In a checkout of "
            "gr-ftnslp, run `scripts/setup rehearse`. Otherwise, install the headers of "
            f"{DRIVERS[radio].name} (on Debian: {DRIVERS[radio].headers}) and build gr-ftnslp "
            "again."
        )
    in_memory = SHARED_MEMORY if os.access(SHARED_MEMORY, os.W_OK) else None
    with _namespace() as entry, tempfile.TemporaryDirectory("", "ftnslp-air-", in_memory) as folder:
        yield Rehearsal(Path(folder), entry, built | {"FTNSLP_AIR": folder})


@contextlib.contextmanager
def _namespace() -> Iterator[list[str]]:
    """Yield what to put before a command to run it inside."""
    refusal = "no network namespace can be created here, and the software radios need one"
    search = os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"])
    ip = shutil.which("ip", path=search)
    if not (ip and all(map(shutil.which, ("unshare", "nsenter", "setpriv")))):
        raise UnavailableError(f"{refusal}: install iproute2 and util-linux")
    # This process holds the namespace until its input closes, as that does when we end.
    hold = ["sh", "-c", '"$0" link set lo up && echo ready && read -r line', ip]
    for making, entering in (("-n", []), ("-rn", ["--user", "--preserve-credentials"])):
        with subprocess.Popen(
            ["unshare", making, *hold],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as holder:
            answer = holder.stdout.readline().strip() if holder.stdout else ""
            if answer == "ready":
                yield ["nsenter", f"--target={holder.pid}", "--net", *entering, "--"]
                return
    raise UnavailableError(
        f"{refusal} ({answer}): enable unprivileged user namespaces, or run as root"
    )
