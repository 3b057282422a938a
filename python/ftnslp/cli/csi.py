"""`ftnslp csi`."""

import argparse

import numpy as np

from ..channels.fitting import POOR_FIT_DB, poor_fit, response_misfit_db
from ..model.checks import warn_of_link, whole
from ..sim.plots.channel import plot_channel, spectrum
from . import options as shared
from .result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "csi", metavar="FILE", help="the CSI file, in NumPy, MATLAB, HDF5, Touchstone or CSV format"
    )
    for name in ("users", "antennas"):
        parser.add_argument(
            f"--{name}",
            type=shared.count(1),
            metavar="COUNT",
            help=f"the number of {name}; needed only if the file is a single column of values",
        )
    shared.add_output(parser, "write the plot to DIR/csi.png (default: the current folder)")
    shared.add_csi_hints(parser)


def run(options: argparse.Namespace) -> Result:
    csi = shared.csi_from(options, vars(options))
    snapshot = whole("snapshot", options.snapshot, 0, len(csi.values) - 1)
    _, response, _ = spectrum(csi, snapshot)
    singular = np.linalg.svd(response.transpose(2, 0, 1), compute_uv=False)
    gains = np.abs(csi.values[snapshot]) ** 2
    with np.errstate(all="ignore"):
        gains = 10 * np.log10(
            (gains.mean if csi.kind == "response" else gains.sum)(axis=2).mean(axis=1)
        )
        condition = np.median(20 * np.log10(singular[:, 0] / singular[:, -1]))
    plot = shared.folder(options) / "csi.png"
    plot_channel(csi, snapshot, plot)
    figures = {
        "version": 1,
        "kind": csi.kind,
        **dict(zip(("snapshots", "users", "antennas", "length"), csi.values.shape, strict=True)),
        "axes": [name for name, _ in csi.axes],
        "assumed": list(csi.notes),
        "gain_db": gains,
        "condition_db": condition,
        "plot": str(plot),
    }
    what = {"taps": "symbol-spaced taps", "paths": "paths", "response": "frequencies"}[csi.kind]
    sizes = "snapshots", "users", "antennas"
    rows = {name: str(figures[name]) for name in sizes}
    rows["channel"] = f"{csi.values.shape[3]} {what}"
    for axis, scale, unit in ((csi.frequencies, 1e-6, "MHz"), (csi.delays, 1e9, "ns")):
        if axis is not None:
            figures["span"] = [axis.min(), axis.max()]
            rows["channel"] += f", from {axis.min() * scale:.4g} to {axis.max() * scale:.4g} {unit}"
    rows["axes"] = ", ".join(f"{name} ({size})" for name, size in csi.axes)
    if csi.times is not None and len(csi.times) > 1:
        figures["snapshot_interval"] = interval = np.median(np.diff(csi.times))
        rows["times"] = f"{1e3 * interval:.4g} ms apart (median), over {csi.times[-1]:.4g} s"
    if csi.notes:
        rows["assumed"] = "; ".join(csi.notes)
    if csi.frequencies is not None:
        misfit = response_misfit_db(csi.values[snapshot], csi.frequencies)
        figures |= {"carrier": csi.carrier, "misfit_db": misfit}
        rows["fit"] = (
            f"the fitted paths match the response with a relative error of {misfit:.1f} dB"
        )
        if misfit > POOR_FIT_DB:
            warn_of_link(poor_fit(misfit))
    rows |= {
        "gain": " ".join(f"{gain:.1f}" for gain in gains) + f" dB (per user, snapshot {snapshot})",
        "condition number": f"{condition:.1f} dB (median over frequency)",
        "plot": str(plot),
    }
    return Result(figures, shared.table(rows))
