"""A point's figures of merit and their 95% confidence intervals, from its draws."""

import math
from typing import Any

import numpy as np

from ...model.link import Link
from ...model.merit import figures_of_merit
from ...model.study_links import NarrowbandLink

RESAMPLES = 1000
RATES = {
    "ser": ("errors", "symbols"),
    "ber": ("bit_errors", "bits"),
    "per": ("packet_errors", "packets"),
}
FIGURES = {  # with the label, the scale for it, and whether an axis should be logarithmic
    "ser": ("symbol error rate", 1, True),
    "ber": ("bit error rate", 1, True),
    "per": ("coded packet error rate", 1, True),
    "goodput": ("coded goodput (Mbit/s)", 1e-6, False),
    "measured_papr_db": ("PAPR (dB)", 1, False),
    "aclr_db": ("ACLR (dB)", 1, False),
    "sum_rate": ("effective sum rate (Mbit/s)", 1e-6, False),
    "power": ("mean transmit power (W)", 1, True),
    "median_power": ("median transmit power (W)", 1, True),
    "spectral_efficiency": ("spectral efficiency (bit/s/Hz)", 1, False),
    "occupied_spectral_efficiency": ("bit/s per occupied hertz", 1, False),
    "energy_inefficiency": ("energy inefficiency (W per bit/s/Hz)", 1, True),
    "median_energy_inefficiency": ("median inefficiency (W per bit/s/Hz)", 1, True),
}
NARROWBAND_FIGURES = ("ser", "ber", "per", "power", "median_power")  # it has no time axis
# These come last in a row, so that the others keep their places in results.csv.
LATER_COLUMNS = ("ber", "per", "goodput", "measured_papr_db", "aclr_db")


def summarise(link: Link, draws: list[dict[str, Any]]) -> dict[str, Any]:
    """The intervals resample whole draws, since errors within one channel are not independent.

    A figure that some draw lacks is NaN.
    """
    draws = [draw | _merits(link, draw) for draw in draws]
    keys = {*FIGURES, *(key for pair in RATES.values() for key in pair), *draws[0]} - {
        "exceeding",
        "signature",
    }
    columns = {key: np.array([draw.get(key, math.nan) for draw in draws]) for key in keys}

    # The first row is the draws as they are, and the others resample them.
    index = np.random.default_rng(0).integers(len(draws), size=(1 + RESAMPLES, len(draws)))
    index[0] = np.arange(len(draws))
    figures = {key: values[index].mean(axis=1) for key, values in columns.items()}
    with np.errstate(all="ignore"):
        figures |= {name: figures[wrong] / figures[sent] for name, (wrong, sent) in RATES.items()}
        figures["energy_inefficiency"] = figures["power"] / figures["spectral_efficiency"]
    for key in ("power", "energy_inefficiency"):
        figures[f"median_{key}"] = np.median(columns[key][index], axis=1)

    row: dict[str, Any] = {"draws": len(draws)}
    row |= {key: int(columns[key].sum()) for key in ("symbols", "errors")}

    def add(name: str) -> None:
        resampled = np.sort(figures[name][1:])  # not interpolated, since some may be infinite
        low, high = (resampled[round(share * (len(resampled) - 1))] for share in (0.025, 0.975))
        if math.isnan(resampled[-1]):
            low = high = math.nan
        if name in RATES and not figures[name][0]:  # resampling zeros shows nothing
            high = min(1, 3 / columns[RATES[name][1]].sum())  # the rule of three
        known = not math.isnan(figures[name][0]) or name not in LATER_COLUMNS
        for end, value in (("", figures[name][0]), ("_low", low), ("_high", high)):
            row[name + end] = float(value) if known else math.nan

    for name in FIGURES:
        if name not in LATER_COLUMNS:
            add(name)
    for key in ("guard", "delay", "order", "softened"):
        row[f"mean_{key}"] = float(figures[key][0])
    for name in LATER_COLUMNS:
        add(name)
    return row


def _merits(link: Link, draw: dict[str, Any]) -> dict[str, float]:
    if isinstance(link, NarrowbandLink):
        return {}
    merits = figures_of_merit(link, draw["guard"], draw["errors"] / draw["symbols"], draw["power"])
    if draw.get("packets"):
        arrived = figures_of_merit(link, draw["guard"], draw["packet_errors"] / draw["packets"], 0)
        merits["goodput"] = draw["code_rate"] * arrived["sum_rate"]
    return merits
