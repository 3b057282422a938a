"""`ftnslp experiment`."""

import argparse
import itertools
import math
import shutil
import sys
from pathlib import Path
from typing import Any

from ..sim.studies.study import FAIR, FAIR_LDPC, PAPER, TEXTBOOK, Study
from ..sim.studies.thresholds import ALONG, TARGETS, needed_snrs
from . import sweep
from .result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "number",
        choices=("1", "2", "3", "fair", "fair-ldpc", "textbook"),
        type=str.lower,
        metavar="NAME",
        help="the experiment. 1, 2 and 3 are those of the paper's Section V. fair compares all "
        "precoders at equal bandwidth and power with the convolutional code, and fair-ldpc with "
        "the low-density parity-check (LDPC) code. textbook plots bit error rates for the "
        "narrowband model y = Hx + n",
    )
    sweep.add_running(parser)


def run(options: argparse.Namespace) -> Result:
    fair = {"fair": FAIR, "fair-ldpc": FAIR_LDPC}
    others = fair | {"textbook": TEXTBOOK}
    path = others.get(options.number, PAPER / f"experiment{options.number}.toml")
    study = sweep.study_from(path, options)
    options.out.mkdir(parents=True, exist_ok=True)
    if not (copy := options.out / path.name).exists():  # it may have been edited since
        shutil.copyfile(path, copy)
    if options.number not in fair:
        return sweep.run_study(study, options)
    print(_stated_settings(path, study), file=sys.stderr)
    result = sweep.run_study(study, options)
    needed = needed_snrs(study, result.figures["points"])
    keys = dict.fromkeys(key for point in study.points for key in point.place if key != ALONG)
    sweep.write_csv(options.out / "needed.csv", needed, ["version", "scheme", *keys])
    files = [*result.figures["files"], "needed.csv"]
    text = f"{_tables(needed)}\n{result.text}\nThe tables above are in needed.csv."
    return Result(result.figures | {"files": files, "needed": needed}, text)


def _stated_settings(path: Path, study: Study) -> str:
    """The comment that opens the study's file, and how much will be run."""
    lines = itertools.takewhile(lambda line: line[:1] == "#", path.read_text("utf-8").splitlines())
    extent = f"Points: {len(study.points)}. Channel realisations per point: {study.stop.max_draws}."
    return "\n".join([*(line[2:] for line in lines), "", extent, ""])


def _tables(needed: list[dict[str, Any]]) -> str:
    tables: dict[str, list[str]] = {}
    width = max(len(row["scheme"]) for row in needed)
    for row in needed:
        csi = "estimated" if "csi_error_db" in row else "exact"
        title = f"{row['users']} users, {csi} CSI, equal {row['fixed_power']} power"
        if "code_rate" in row:
            title += f", {row['constellation']} at rate {row['code_rate']}"
        values = *(row[name] for name in TARGETS), row["goodput"] / 1e6, row["measured_papr_db"]
        cells = "".join(f"{each:10.1f}" if math.isfinite(each) else f"{'-':>10}" for each in values)
        tables.setdefault(title, []).append(f"{row['scheme']:<{width}}{cells}")
    heads = "BER 3e-2", "BER 1e-3", "PER 0.1", "Mbit/s", "PAPR"
    head = " " * width + "".join(f"{each:>10}" for each in heads)
    key = (
        "The first three columns give the transmit SNR, in dB, that is needed for that bit error\n"
        "rate (BER) or packet error rate (PER). A dash means that it is outside the simulated\n"
        "range. Mbit/s is the highest goodput, and PAPR is the peak-to-average power ratio in dB.\n"
    )
    return "\n".join(
        [key, *("\n".join([title, head, *rows, ""]) for title, rows in tables.items())]
    )
