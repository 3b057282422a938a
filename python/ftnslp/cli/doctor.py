"""`ftnslp doctor`. Each check runs in a process of its own, since a fault may be a crash."""

import argparse
import importlib.util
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
    """A program that prints what it found, and the remedy if it fails."""

    name: str
    program: str
    remedy: str


NUMPY = Check(
    "NumPy",
    "import numpy; from gnuradio import blocks, digital; blocks.vector_source_c(numpy.ones(2));"
    "digital.constellation_qpsk().base().map_to_points_v(0); print(numpy.__version__)",
    "GNU Radio needs the NumPy version that it was built with. Run `pip uninstall numpy` in this "
    "environment, so that the system's NumPy is used again. Pin that version when you use pip",
)
INTERPRETER = Check(
    "interpreter",
    "import sys; from gnuradio import gr; print(sys.executable, 'has GNU Radio', gr.version());"
    "assert gr.version() >= '3.10', 'GNU Radio is older than 3.10'",
    "The mathematics, studies and the link simulator work without GNU Radio. For flowgraphs and "
    "radios, install GNU Radio 3.10, and install gr-ftnslp for its Python interpreter "
    "(docs/start/install.md)",
)
WITHOUT_GNU_RADIO = (
    Check(
        "kernel",
        "from gnuradio.ftnslp import Link, Precoder, kernel;"
        "link = Link(users=1, antennas=1, subcarriers=1, alpha=1, target_sinr_db=0);"
        "x = Precoder(link, [[[2]]]).precode([[link.points[:1]]]);"
        "assert abs(2 * x - link.points[0]) < 1e-9, 'the solver gives a wrong result';"
        "print(kernel.INSTRUCTIONS, 'build')",
        "Remove the folders .venv and build, and build it again for this interpreter",
    ),
    Check(
        "libraries",
        "import h5py, matplotlib, scipy.signal, threadpoolctl, tqdm, zmq;print('all installed')",
        "Run `pip install numpy==VERSION scipy matplotlib h5py pyzmq threadpoolctl tqdm`, where "
        "VERSION is the NumPy version that GNU Radio was built with",
    ),
)
CHECKS = (
    INTERPRETER,
    NUMPY,
    *WITHOUT_GNU_RADIO,
    Check(
        "GRC block path",
        GRC_PATHS,
        "Install GNU Radio Companion if it is missing. Otherwise install gr-ftnslp again, or set "
        "GRC_BLOCKS_PATH to the grc/ folder of its source",
    ),
    Check(
        "UHD bindings",
        "from gnuradio import uhd, zeromq; uhd.usrp_sink, uhd.usrp_source;"
        "print('UHD', uhd.get_version_string(), '(no device was looked for)')",
        "To use USRPs, install GNU Radio's components gr-uhd and gr-zeromq",
    ),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(options: argparse.Namespace) -> Result:
    environment, lines, checks = companion_environment(), [], {}
    # With the wrong NumPy, GNU Radio does not import, and every other check would blame that.
    wrong_numpy = _foreign_numpy(environment)
    has_gnu_radio = not wrong_numpy and importlib.util.find_spec("gnuradio.gr") is not None
    usual = CHECKS if has_gnu_radio else (INTERPRETER, *WITHOUT_GNU_RADIO)
    for check in [NUMPY] if wrong_numpy else usual:
        passed, detail = (False, wrong_numpy) if wrong_numpy else _try(check.program, environment)
        checks[check.name] = {
            "ok": passed,
            "detail": detail,
            "mend": None if passed else check.remedy,
        }
        lines.append(f"{'ok' if passed else 'FAULT':<6}{check.name:<16}{detail}")
        lines += [] if passed else [f"{'':<6}{'remedy:':<16}{check.remedy}."]
    exports = {name: environment[name] for name in ("GRC_BLOCKS_PATH", "PYTHONPATH")}
    if has_gnu_radio and installed_data() and not _plain_companion_works():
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
