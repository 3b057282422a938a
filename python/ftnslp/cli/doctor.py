"""`ftnslp doctor`. Each check runs in a process of its own, since a fault may be a crash."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
from typing import NamedTuple

from .companion import companion_environment, installed_data
from .result import Result, add_json

GRC_PATHS = (
    "import os; from gnuradio import gr; from gnuradio.grc.core.Config import Config;"
    "paths = Config(gr.version(), prefs=gr.prefs()).block_paths;"
    "found = [p for p in paths if os.path.exists(p + '/ftnslp_link.block.yml')];"
    "assert found, 'the blocks are in none of ' + ', '.join(paths); print(found[0])"
)


class Check(NamedTuple):
    """A program that prints what it found, and the mend if it fails."""

    name: str
    program: str
    mend: str


NUMPY = Check(
    "NumPy",
    "import numpy; from gnuradio import blocks, digital; blocks.vector_source_c(numpy.ones(2));"
    "digital.constellation_qpsk().base().map_to_points_v(0); print(numpy.__version__)",
    "GNU Radio needs the NumPy that it was built with: run `pip uninstall numpy` here, which "
    "uncovers the system's, then install again with that version pinned",
)
CHECKS = (
    Check(
        "interpreter",
        "import sys; from gnuradio import gr; print(sys.executable, 'has GNU Radio', gr.version());"
        "assert gr.version() >= '3.10', 'GNU Radio is older than 3.10'",
        "install GNU Radio 3.10 (apt-get install gnuradio), and make the environment from its "
        "interpreter: /usr/bin/python3 -m venv --system-site-packages",
    ),
    NUMPY,
    Check(
        "kernel",
        "from gnuradio.ftnslp import Link, Precoder, kernel;"
        "link = Link(users=1, antennas=1, subcarriers=1, alpha=1, target_sinr_db=0);"
        "x = Precoder(link, [[[2]]]).precode([[link.points[:1]]]);"
        "assert abs(2 * x - link.points[0]) < 1e-9, 'it solves wrongly';"
        "print(kernel.INSTRUCTIONS, 'build')",
        "build it again for this interpreter: remove .venv and build, then install again",
    ),
    Check(
        "libraries",
        "import h5py, matplotlib, scipy.signal, sigmf, threadpoolctl, tqdm, zmq;print('all there')",
        "pip install numpy==VERSION scipy matplotlib h5py pyzmq sigmf threadpoolctl tqdm, where "
        "VERSION is that of the NumPy that GNU Radio was built with",
    ),
    Check(
        "GRC block path",
        GRC_PATHS,
        "install gr-ftnslp again, or set GRC_BLOCKS_PATH to the grc/ folder of its source",
    ),
    Check(
        "UHD bindings",
        "from gnuradio import uhd, zeromq; uhd.usrp_sink, uhd.usrp_source;"
        "print('UHD', uhd.get_version_string(), '(no device was looked for)')",
        "install a GNU Radio that has gr-uhd and gr-zeromq, as Debian's does",
    ),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(options: argparse.Namespace) -> Result:
    environment, lines, checks = companion_environment(), [], {}
    # With the wrong NumPy, GNU Radio does not import, and every other check would blame that.
    wrong_numpy = _foreign_numpy(environment)
    for check in [NUMPY] if wrong_numpy else CHECKS:
        passed, detail = (False, wrong_numpy) if wrong_numpy else _try(check.program, environment)
        checks[check.name] = {
            "ok": passed,
            "detail": detail,
            "mend": None if passed else check.mend,
        }
        lines.append(f"{'ok' if passed else 'FAULT':<6}{check.name:<16}{detail}")
        lines += [] if passed else [f"{'':<6}{'mend:':<16}{check.mend}"]
    exports = {name: environment[name] for name in ("GRC_BLOCKS_PATH", "PYTHONPATH")}
    if not wrong_numpy and installed_data() and not _plain_companion_works():
        lines += [
            "",
            "Start Companion with `ftnslp grc`. For a plain gnuradio-companion, first run:",
        ]
        lines += [f"  export {name}={shlex.quote(value)}" for name, value in exports.items()]
    faults = ", ".join(name for name, check in checks.items() if not check["ok"])
    figures = {"version": 1, "checks": checks, "environment": exports}
    return Result(figures, "\n".join(lines), faults and f"found faults in: {faults}")


def _foreign_numpy(environment: dict[str, str]) -> str:
    """What is wrong, if GNU Radio is there but cannot use this NumPy."""
    program = "import numpy; print(numpy.__version__, flush=True); from gnuradio import gr, blocks"
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )
    signs = (
        "compiled using NumPy",
        "numpy.core.multiarray",
        "_ARRAY_API",
        "numpy.dtype size changed",
    )
    if done.returncode and any(sign in done.stderr for sign in signs):
        return f"GNU Radio was built for another NumPy than the {done.stdout.strip()} that is here"
    return ""


def _try(
    program: str, environment: dict[str, str], python: str = sys.executable
) -> tuple[bool, str]:
    done = subprocess.run([python, "-c", program], env=environment, capture_output=True, text=True)
    said = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return done.returncode == 0, said[-1] if said else f"ended with status {done.returncode}"


def _plain_companion_works() -> bool:
    """Whether Companion's own interpreter finds the module and the blocks, unaided."""
    program = shutil.which("gnuradio-companion")
    if program is None:
        return False
    with open(program, errors="replace") as script:
        python = shutil.which(script.readline().removeprefix("#!").split()[-1])
    return bool(
        python and _try(f"import gnuradio.ftnslp; {GRC_PATHS}", dict(os.environ), python)[0]
    )
