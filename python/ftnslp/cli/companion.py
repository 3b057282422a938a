"""Where GNU Radio Companion finds this installation."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def installed_data() -> Path | None:
    """The `share/gnuradio` folder that was installed with this package."""
    for prefix in PACKAGE.parents:
        if (prefix / "share/gnuradio/grc/blocks/ftnslp_link.block.yml").exists():
            return prefix / "share/gnuradio"
    return None


def companion_environment() -> dict[str, str]:
    """This environment, with our blocks and our package on their search paths."""
    environment = dict(os.environ)
    data = installed_data()
    for name, folder in (
        ("GRC_BLOCKS_PATH", data and data / "grc/blocks"),
        ("PYTHONPATH", PACKAGE.parents[1]),
    ):
        environment[name] = os.pathsep.join(map(str, filter(None, [folder, os.environ.get(name)])))
    return environment
