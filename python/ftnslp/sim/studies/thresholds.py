"""The SNR at which each of a study's curves reaches a given error rate."""

import math
from typing import Any

from .study import Study

ALONG = "transmit_snr_db"
TARGETS = {"ber_3e-2": ("ber", 3e-2), "ber_1e-3": ("ber", 1e-3), "per_0.1": ("per", 0.1)}


def needed_snrs(study: Study, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A row a curve: the SNR for each of `TARGETS`, its best goodput, and its PAPR half way."""
    curves: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for point, row in zip(study.points, rows, strict=True):
        place = tuple(item for item in point.place.items() if item[0] != ALONG)
        curves.setdefault((("scheme", point.scheme), *place), []).append(row)
    return [
        {
            **dict(names),
            **{name: crossing(curve, *target) for name, target in TARGETS.items()},
            "goodput": max(row["goodput"] for row in curve),
            "measured_papr_db": curve[len(curve) // 2]["measured_papr_db"],
        }
        for names, curve in curves.items()
    ]


def crossing(curve: list[dict[str, Any]], figure: str, target: float) -> float:
    """Where `figure` last falls to `target`, between its logarithms. NaN if not on the grid."""
    curve = sorted(curve, key=lambda row: row[ALONG])
    above = [index for index, row in enumerate(curve) if not row[figure] <= target]
    if not above or above[-1] == len(curve) - 1:
        return math.nan
    before, after = curve[above[-1] : above[-1] + 2]
    low = after[figure] or min(after[f"{figure}_high"] / 3, target)  # as if one error had come
    share = math.log(before[figure] / target) / math.log(before[figure] / low)
    return before[ALONG] + share * (after[ALONG] - before[ALONG])
