"""The manual's notebook runs without GNU Radio, and its results are what its text says."""

import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, shared_file

NOTEBOOK = ROOT / "docs/start/notebook.ipynb"
CELLS = [
    cell
    for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    if cell["cell_type"] == "code"
]
# Runs the cells that it is given, and stores the variables that the tests look at.
RUNNER = """
import json, pickle, sys
import matplotlib.pyplot as plt

for name in ("gnuradio.gr", "gnuradio.fec", "gnuradio.digital", "pmt"):
    sys.modules[name] = None  # importing it now fails
titles = []
plt.show = lambda: titles.append(plt.gca().get_title())
names = {"titles": titles}
for number, source in enumerate(json.load(sys.stdin)):
    exec(compile(source, f"code cell {number}", "exec"), names)
kept = "titles snrs_db textbook own on_trace csi results".split()
with open("variables.pickle", "wb") as file:
    pickle.dump({name: names[name] for name in kept}, file)
"""


def run_notebook(folder, trace):
    done = subprocess.run(
        [sys.executable, "-c", RUNNER],
        input=json.dumps(["".join(cell["source"]) for cell in CELLS]),
        env=os.environ | {"FTNSLP_TRACE": str(trace), "MPLBACKEND": "agg"},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "LinkWarning" not in done.stderr
    return pickle.loads((folder / "variables.pickle").read_bytes()) | {"printed": done.stdout}


def check_the_textbook_model(run):
    textbook, own = run["textbook"], run["own"]
    # With K = N, zero forcing leaves each user a Rayleigh channel whose mean SNR is P/(Kσ²).
    snr = 10 ** (run["snrs_db"] / 10) / 8
    assert textbook["ZF"] == pytest.approx((1 - np.sqrt(snr / (2 + snr))) / 2, rel=0.25)
    at = {name: dict(zip(run["snrs_db"], ber, strict=True)) for name, ber in textbook.items()}
    assert at["RZF"][0] < at["SLP"][0] < at["ZF"][0]
    assert at["CI-MMSE"][20] < at["SLP"][20] < at["RZF"][20] / 2 < at["ZF"][20] / 8
    one, four, sixteen = (own[f"yours, iterations = {count}"][:5] for count in (1, 4, 16))
    assert np.all((sixteen < four) & (four < one) & (one < textbook["ZF"][:5]))
    assert sixteen == pytest.approx(textbook["SLP"][:5], rel=0.1)


def check_the_trace(run):
    ber = {name: curve[:6] for name, curve in run["on_trace"].items()}
    assert np.all((ber["RZF"] < ber["ZF"]) & (ber["SLP"] < ber["ZF"]))
    assert ber["yours"] == pytest.approx(ber["SLP"], rel=0.05)
    *fixed, adaptive = run["results"].values()
    assert len(fixed) == 3
    for result in fixed:  # rate-1/2 QPSK carries at most 0.89 Mbit/s per user
        assert np.all((result.goodput > 0.65e6) & (result.goodput < 0.89e6))
        assert result.loss.max() < 0.05
        assert adaptive.goodput.sum() > 2 * result.goodput.sum()


def test_it_is_stored_without_outputs():
    assert CELLS
    assert all(cell["outputs"] == [] and cell["execution_count"] is None for cell in CELLS)


def test_on_a_measured_trace(tmp_path):
    trace = shared_file("measured/intel5300_csiread_2x3.npz")
    run = run_notebook(tmp_path, trace)
    with np.load(trace) as stored:
        assert np.array_equal(run["csi"].values, stored["H"])
    assert "simulated" not in run["printed"]
    assert all(trace.name in title for title in run["titles"][-3:])
    check_the_trace(run)


def test_without_a_trace_it_says_that_it_simulates_one(tmp_path):
    run = run_notebook(tmp_path, "")
    assert "not a measurement" in run["printed"] and "100 snapshots are played" in run["printed"]
    assert all("simulated trace" in title for title in run["titles"][-3:])
    check_the_textbook_model(run)
    check_the_trace(run)
