"""A point's figures of merit and their 95% confidence intervals, from its draws."""

import numpy as np

from ..model.link import Link
from ..model.merit import figures_of_merit

RESAMPLES = 1000
FIGURES = {  # with the label, the scale for it, and whether an axis should be logarithmic
    "ser": ("symbol error rate", 1, True),
    "sum_rate": ("effective sum rate (Mbit/s)", 1e-6, False),
    "power": ("mean transmit power (W)", 1, True),
    "median_power": ("median transmit power (W)", 1, True),
    "spectral_efficiency": ("spectral efficiency (bit/s/Hz)", 1, False),
    "occupied_spectral_efficiency": ("bit/s per occupied hertz", 1, False),
    "energy_inefficiency": ("energy inefficiency (W per bit/s/Hz)", 1, True),
    "median_energy_inefficiency": ("median inefficiency (W per bit/s/Hz)", 1, True),
}


def summarise(link: Link, draws: list[dict[str, float]]) -> dict[str, float]:
    """The intervals resample whole draws, since errors within one channel are not independent."""
    columns = {key: np.array([draw[key] for draw in draws]) for key in draws[0]}
    merits = [
        figures_of_merit(link, d["guard"], d["errors"] / d["symbols"], d["power"]) for d in draws
    ]
    columns |= {key: np.array([merit[key] for merit in merits]) for key in merits[0]}

    # The first row is the draws as they are, and the others resample them.
    index = np.random.default_rng(0).integers(len(draws), size=(1 + RESAMPLES, len(draws)))
    index[0] = np.arange(len(draws))
    figures = {key: values[index].mean(axis=1) for key, values in columns.items()}
    figures["ser"] = figures["errors"] / figures["symbols"]
    with np.errstate(all="ignore"):
        figures["energy_inefficiency"] = figures["power"] / figures["spectral_efficiency"]
    for key in ("power", "energy_inefficiency"):
        figures[f"median_{key}"] = np.median(columns[key][index], axis=1)

    errors, symbols = int(columns["errors"].sum()), int(columns["symbols"].sum())
    row: dict[str, float] = {"draws": len(draws), "symbols": symbols, "errors": errors}
    for name in FIGURES:
        low, high = np.percentile(figures[name][1:], [2.5, 97.5], method="nearest")
        row |= {
            name: float(figures[name][0]),
            f"{name}_low": float(low),
            f"{name}_high": float(high),
        }
    if not errors:  # resampling zeros shows nothing: this is the rule of three
        row["ser_high"] = 3 / symbols
    return row | {
        f"mean_{key}": float(figures[key][0]) for key in ("guard", "delay", "order", "softened")
    }
