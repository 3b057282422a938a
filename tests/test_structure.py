"""Imports run one way, the public names are those we keep, and `ftnslp doctor` finds faults."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from gnuradio import ftnslp
from support import COMMAND, ROOT, command_json

SOURCE = ROOT / "python" / "ftnslp"
# Each may import only those before it.
LAYERS = ["processor", "kernel", "model", "waveform", "channels", "precoding", "narrowband"]
LAYERS += ["io", "phy", "mac", "net", "sim"]
NEED_GNU_RADIO = ["blocks", "radios", "bench", "cli"]


def imports(path):
    """The layers of ours and the outside packages that a file imports, wherever in it."""
    package = path.relative_to(SOURCE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = (*base, *(node.module.split(".") if node.module else ()))
            yield from [module[0]] if module else (alias.name for alias in node.names)


def test_imports_run_one_way():
    order = LAYERS + NEED_GNU_RADIO
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__init__.py"}:
        layer = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        forbidden = {*order[order.index(layer) + 1 :], *(["gnuradio", "pmt"] * (layer in LAYERS))}
        assert not forbidden & set(imports(path)), path
    for path in [*ROOT.glob("lib/**/*.cc"), *ROOT.glob("include/**/*.hpp")]:
        assert not any(
            f"<{name}" in path.read_text() for name in ("gnuradio", "pybind11", "Python")
        )


def test_importing_loads_no_heavy_library():
    program = """
import sys
from gnuradio.ftnslp import *
from gnuradio.ftnslp import blocks, radios
print(*{"scipy", "matplotlib", "cvxpy", "h5py", "gnuradio.uhd"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""


def test_doctor_passes_here():
    assert all(check["ok"] for check in command_json("doctor")["checks"].values())


def test_doctor_names_a_broken_kernel(tmp_path):
    copy = shutil.copytree(Path(ftnslp.__file__).parent, tmp_path / "gnuradio" / "ftnslp")
    for library in copy.glob("kernel/*.so"):
        library.write_bytes(b"not a library")
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "GRC_BLOCKS_PATH": ""}
    done = subprocess.run([*COMMAND, "doctor", "--json"], env=environment, capture_output=True)
    checks = json.loads(done.stdout)["checks"]
    assert done.returncode == 1 and "build it again" in checks["kernel"]["mend"]
    assert checks["interpreter"]["ok"] and checks["NumPy"]["ok"]
