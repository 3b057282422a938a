"""Finding out whether a user's class still does what it did when its results were stored.

Its own file is in the study's record. Its weights, and whatever else it reads, cannot be.
"""

import math
from concurrent.futures import Executor, wait
from typing import Any

from ...model.checks import warn_of_link
from ...precoding.registry import PRECODERS
from .counting import same_signature
from .draws import run_draw
from .journal import Journal
from .study import Study

OLD_POWER_TOLERANCE = 1e-3  # an earlier release's arithmetic differs a little


def recheck(study: Study, journal: Journal, executor: Executor) -> None:
    """Run the first stored draw of each such point again, and refuse to go on if it differs."""
    firsts: dict[int, int] = {}
    for index, draw in sorted(journal.draws):
        if index < len(study.points) and study.points[index].scenario.precoder not in PRECODERS:
            firsts.setdefault(index, draw)
    tasks = {index: (study.points[index], study.stop, study.seed, d) for index, d in firsts.items()}
    futures = {index: executor.submit(run_draw, *task) for index, task in tasks.items()}
    wait(futures.values())
    doubts = {}
    for index, future in futures.items():
        stored, new = journal.draws[index, firsts[index]], future.result()
        scheme = f'the scheme "{study.points[index].scheme}"'
        if scheme in doubts or _alike(stored, new):
            continue
        changed = f"{scheme} no longer gives the results that are stored in {journal.folder}"
        advice = "If its weights or other files have changed, give another --out"
        if not _alike(new, executor.submit(run_draw, *tasks[index]).result()):
            doubts[scheme] = (
                f"{scheme} gives other results each time it runs, so a change to it cannot be "
                "detected, and its stored results are kept. Give its random number generator a "
                f"fixed seed. {advice}"
            )
        elif "signature" not in stored:
            doubts[scheme] = f"{changed}. They are kept, since an older release made them. {advice}"
        else:
            raise ValueError(f"{changed}. {advice}, or remove that folder")
    for doubt in doubts.values():
        warn_of_link(doubt)


def _alike(stored: dict[str, Any], new: dict[str, Any]) -> bool:
    if "signature" in stored:
        same = same_signature(stored["signature"], new["signature"])
    else:
        same = stored["errors"] == new["errors"]
    return same and math.isclose(stored["power"], new["power"], rel_tol=OLD_POWER_TOLERANCE)
