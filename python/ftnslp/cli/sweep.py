"""`ftnslp sweep`."""

import argparse
import csv
import os
from pathlib import Path
from typing import Any

from ..io.atomic import replacing
from ..precoding.plugins.loading import FORMS
from ..precoding.registry import PRECODERS
from ..sim.plots.curves import plot_study, plot_study_peaks
from ..sim.studies import runner
from ..sim.studies.journal import VERSION, Journal, stored_points
from ..sim.studies.study import Study, load_study
from ..sim.studies.summary import summarise
from . import options as shared
from .precoder_options import add_option, note_which_zf, precoder_name
from .result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY.toml", help="the study file")
    add_running(parser)


def add_running(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how and where a study runs."""
    shared.add_output(
        parser,
        "the folder for the results; if it holds an interrupted run, that run is resumed",
        required=True,
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help="make a shorter, less accurate run, with the limits in the study's [quick] table",
    )
    parser.add_argument(
        "--precoder",
        type=precoder_name,
        action="append",
        default=[],
        metavar="NAME",
        help=f"add a precoder to the study's schemes: {', '.join(PRECODERS)} (see `ftnslp "
        f"loopback --help`), or your own class, given as {FORMS}; may be repeated",
    )
    add_option(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=shared.count(1, 1024),
        metavar="COUNT",
        help="the number of worker processes (default: one per processor core)",
    )
    where.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on the Dask cluster whose scheduler has this address, instead of on this machine",
    )


def run(options: argparse.Namespace) -> Result:
    study = study_from(options.study, options)
    note_which_zf(
        [each.scenario.precoder for each in study.points if not each.scenario.is_narrowband]
    )
    return run_study(study, options)


def study_from(path: Path, options: argparse.Namespace) -> Study:
    """The study in `path`, as `add_running`'s flags change it."""
    added = options.precoder, options.precoder_options
    return load_study(path, options.quick, *added, stored_points(options.out))


def run_study(study: Study, options: argparse.Namespace) -> Result:
    """Run `study` where `add_running`'s flags say, and write its results."""
    if options.scheduler:
        workers = runner.dask_workers(options.scheduler)
    else:
        workers = runner.local_workers(options.workers or len(os.sched_getaffinity(0)))
    with (
        Journal(options.out, study.identity()) as journal,
        workers as pool,
        shared.progress(len(study.points) * study.stop.max_draws, "draw") as show,
    ):
        resumed = len(journal.draws)
        draws = runner.run_study(study, journal, pool, show)
    rows = [
        {"scheme": point.scheme, **point.place, **summarise(point.link, its_draws)}
        for point, its_draws in zip(study.points, draws, strict=True)
    ]
    keys = dict.fromkeys(key for point in study.points for key in point.place)
    write_csv(options.out / "results.csv", rows, ["version", "scheme", *keys])
    for plot in study.plots:
        if plot.panels:
            plot_study(study, rows, plot, options.out)
        else:
            plot_study_peaks(study, draws, plot, options.out)
    files = ["results.csv", *(f"{p.name}.{kind}" for p in study.plots for kind in ("png", "pdf"))]
    figures = {"version": VERSION, "resumed_draws": resumed, "files": files, "points": rows}
    text = {
        "study": study.title,
        "points": str(len(rows)),
        "draws": f"{sum(row['draws'] for row in rows)} ({resumed} from an earlier run)",
        "written": f"{', '.join(files)} in {options.out}",
    }
    return Result(figures, shared.table(text))


def write_csv(path: Path, rows: list[dict[str, Any]], first: list[str]) -> None:
    """Write `rows` whole, with the columns `first` first. What is not known is left blank."""
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys([*first, *rows[0]])))
        writer.writeheader()
        for row in rows:
            writer.writerow(
                {key: _inert(cell) for key, cell in {"version": VERSION, **row}.items()}
            )


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would take for a formula, behind the quote that marks it as text."""
    if cell != cell:  # NaN
        return ""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
