"""Sweeps, the paper's experiments, and `ftnslp design`."""

import csv
import math
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.cli.loopback_graph import Conditions, run_loopback
from gnuradio.ftnslp.sim.studies.scenario import Scenario
from gnuradio.ftnslp.sim.studies.simulation import simulate
from gnuradio.ftnslp.sim.studies.study import PAPER, load_study
from support import COMMAND, ROOT, command, command_json

STUDY = """
[settings]
users = 2
antennas = 2
subcarriers = 16
[grid]
target_sinr_db = [4, 14]
paths = [1, 4]
[[scheme]]
name = "SLP"
lookahead = 8
[[scheme]]
name = "ZF"
precoder = "zf"
[stop]
blocks_per_draw = 30
min_blocks = 60
max_blocks = 1790
max_errors = 400
"""


def rows(folder):
    with (folder / "results.csv").open() as file:
        return list(csv.DictReader(file))


def lines(folder):
    path = folder / "draws.jsonl"
    return path.read_bytes().count(b"\n") if path.exists() else 0


def wait_for_draws(process, folder, count):
    while lines(folder) < count:
        assert process.poll() is None
        time.sleep(0.01)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.toml").write_text(STUDY)
    command("sweep", folder / "study.toml", "--out", folder, "--workers", 1)
    return folder


@pytest.mark.parametrize(
    ("precoder", "settings"),
    [
        ("slp", {"guard": 0}),
        ("slp", {"lookahead": 16}),
        ("slp", {"padding": "cyclic", "subcarriers": 64}),
        ("zf", {}),
    ],
)
def test_the_symbol_rate_simulation_agrees_with_the_waveform_flowgraph(precoder, settings):
    link = ftnslp.Link(users=2, antennas=3, alpha=0.9, beta=0.9, target_sinr_db=6, **settings)
    paths = ftnslp.random_channel(link, "tdl-a")
    fast = simulate(link, Scenario(precoder=precoder), paths, 2000, [1])
    full = run_loopback(link, paths, Conditions(precoder=precoder, blocks=2000)).figures
    assert (fast["guard"], fast["delay"]) == (full["guard"], full["delay"])
    assert abs(fast["errors"] - sum(full["errors"])) < 4 * math.sqrt(2 * fast["errors"])
    assert fast["power"] == pytest.approx(full["power"], rel=0.03)


def test_doppler_and_csi_error_can_be_swept():
    link = ftnslp.Link(users=2, antennas=2, lookahead=16)
    paths = ftnslp.random_channel(link)
    fresh, stale, rough = (
        simulate(link, Scenario(noise=False, **each), paths, 200, [0])["errors"]
        for each in (
            {"doppler_hz": 400, "csi_interval": 5},
            {"doppler_hz": 400},
            {"csi_error_db": -10},
        )
    )
    assert fresh < 10 and stale > 500 and rough > 500


def test_points_stop_at_the_error_count_or_the_cap(reference):
    for row in rows(reference):
        capped = int(row["symbols"]) == 1790 * 32
        assert capped != (int(row["errors"]) >= 400) or row["scheme"] == "ZF"
        assert capped == (row["target_sinr_db"] == "14") or row["scheme"] == "ZF"
        assert float(row["ser_low"]) <= float(row["ser"]) <= float(row["ser_high"]) > 0
    assert all((reference / f"results.{kind}").stat().st_size for kind in ("png", "pdf"))


def test_a_killed_sweep_resumes_to_the_same_results_on_more_workers(reference, tmp_path):
    arguments = "sweep", str(reference / "study.toml"), "--out", str(tmp_path), "--workers", "3"
    process = subprocess.Popen([*COMMAND, *arguments])
    wait_for_draws(process, tmp_path, 20)
    process.kill()
    process.wait()
    assert not (tmp_path / "results.csv").exists()
    with (tmp_path / "draws.jsonl").open("ab") as journal:
        journal.write(b'{"point": 3, "dr')
    assert command_json(*arguments)["resumed_draws"] >= 20
    assert rows(tmp_path) == rows(reference)


def test_results_of_other_settings_are_not_mixed_in(reference, tmp_path):
    (tmp_path / "other.toml").write_text(STUDY.replace("subcarriers = 16", "subcarriers = 8"))
    before = lines(reference)
    done = command("sweep", tmp_path / "other.toml", "--out", reference, status=2)
    assert "subcarriers was 16, and is now 8" in done.stderr and lines(reference) == before


def test_a_class_that_failed_before_its_first_result_can_be_corrected(tmp_path):
    study = """
        [settings]
        model = "narrowband"
        transmit_snr_db = 60
        [[scheme]]
        name = "slp"
        [stop]
        blocks_per_draw = 2
        max_blocks = 4
    """
    own = f'[[scheme]]\nname = "{"a very long name " * 9}"\nprecoder = "mine.py:Mine"'
    source = """
import numpy as np
class Mine:
    flat = True
    def __init__(self, link, h): self.weights = np.linalg.%s(h)
    def precode(self, symbols): return self.weights @ symbols
"""
    arguments = "sweep", tmp_path / "study.toml", "--out", tmp_path / "out"
    (tmp_path / "study.toml").write_text(study)
    command(*arguments)
    (tmp_path / "study.toml").write_text(study + own)
    (tmp_path / "mine.py").write_text(source % "misspelt")
    assert "misspelt" in command(*arguments, status=2).stderr
    (tmp_path / "mine.py").write_text(source % "pinv")
    done = command(*arguments)
    assert "4 (2 from an earlier run)" in done.stdout
    assert [row["errors"] for row in rows(tmp_path / "out")] == ["0", "0"]
    assert "warning" not in done.stderr  # although no point can be drawn on a logarithmic axis


def test_a_dask_cluster_that_loses_a_worker(reference, tmp_path):
    pytest.importorskip("distributed")
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    found = tmp_path / "scheduler.json"

    def dask(role, *flags):
        line = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *flags]
        return subprocess.Popen([*line, "--scheduler-file", found], cwd=tmp_path)

    processes = [dask("scheduler", "--port", "0")]
    processes += [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        from distributed import Client

        with Client(scheduler_file=str(found)) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        assert address.startswith("tcp://127.0.0.1:")
        arguments = "sweep", reference / "study.toml", "--out", tmp_path, "--scheduler", address
        processes.append(sweep := subprocess.Popen([*COMMAND, *arguments]))
        wait_for_draws(sweep, tmp_path, 20)
        processes[1].kill()
        assert lines(tmp_path) < lines(reference) and sweep.wait(120) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert rows(tmp_path) == rows(reference)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("paths =", "pahts =", 'did you mean "paths"'),
        ("[stop]", "[stops]", 'did you mean "stop"'),
        ("[1, 4]", "[]", "no values for paths"),
        ("[1, 4]", "[1, 0]", "paths must be"),
        ("lookahead = 8", "paths = 2", "both by the grid and by the scheme"),
        ("[stop]", '[[plot]]\npanels = [["target_sinr_db", "sir"]]\n[stop]', 'did you mean "ser"'),
    ],
)
def test_bad_studies_name_the_cause(tmp_path, old, new, cause):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(ValueError, match=cause):
        load_study(tmp_path / "study.toml")


def test_a_study_can_run_on_a_files_snapshots(tmp_path):
    np.save(tmp_path / "csi.npy", np.array([1, 0.1])[:, None, None, None] * np.eye(2)[..., None])
    text = '[settings]\ncsi = "csi.npy"\nalpha = 1\ntarget_sinr_db = 0\n[stop]\nmax_blocks = 100'
    (tmp_path / "study.toml").write_text(text)
    (point,) = command_json("sweep", tmp_path / "study.toml", "--out", tmp_path)["points"]
    assert point["power"] == pytest.approx((2 / 50 + 200 / 50) / 2, rel=1e-3)


@pytest.mark.filterwarnings("ignore:at .* points")
def test_every_shipped_study_loads():
    studies = [*PAPER.glob("*.toml"), *ROOT.glob("examples/studies/*.toml")]
    assert len(studies) >= 5 and all(load_study(path).plots for path in studies)


def test_experiment_1_quick(tmp_path):
    result = command_json("experiment", 1, "--quick", "--out", tmp_path)
    assert all((tmp_path / name).stat().st_size for name in [*result["files"], "experiment1.toml"])
    baseline, precoded = (
        next(p for p in result["points"] if p["scheme"] == name and p["users"] == 4)
        for name in ("Full red. ZF", "No red. SLP")
    )
    assert baseline["mean_order"] == precoded["mean_order"] == baseline["mean_guard"]
    assert precoded["sum_rate"] == pytest.approx(4 * 4 / 100e-9 * (1 - precoded["ser"]))


@pytest.mark.parametrize("scheme", [("--lookahead", 0), ("--padding", "cyclic")])
def test_design_predicts_the_loopback(tmp_path, scheme):
    flags = "--users", 2, "--antennas", 3, *scheme, "--nyquist-period", "1u"
    design = command_json("design", *flags, "--out", tmp_path)
    run = command_json("loopback", *flags, "--blocks", 300)
    assert (design["guard"], design["delay"]) == (run["guard"], run["delay"])
    for key, tolerance in (("sum_rate", 1e-3), ("spectral_efficiency", 1e-3), ("power", 0.15)):
        assert design[key] == pytest.approx(run[key], rel=tolerance)
    assert design["usrp"]["B210"]["units"] == 2 and (tmp_path / "design.png").stat().st_size
    for model in design["usrp"].values():
        for rate in model["rates"]:
            assert round(rate["master_clock"] / rate["sample_rate"], 6) % 2 == 0
            assert 1.25 <= round(rate["sample_rate"] / design["bandwidth"], 6) < 1.3


def test_a_users_text_stays_text(tmp_path):
    names = ["=1+1", r"_$\nothing$"]
    schemes = "".join(f"[[scheme]]\nname = '{name}'\n" for name in names)
    (tmp_path / "study.toml").write_text(
        "title = 'from $5^ to $6'\n[settings]\nusers = 1\nantennas = 1\nsubcarriers = 8\n"
        f"[grid]\ntarget_sinr_db = [-3]\n{schemes}[stop]\nblocks_per_draw = 5\nmax_blocks = 5\n"
    )
    command("sweep", "study.toml", "--out", ".", "--workers", 1, cwd=tmp_path)
    assert [row["scheme"] for row in rows(tmp_path)] == ["'=1+1", names[1]]
    assert float(rows(tmp_path)[0]["target_sinr_db"]) == -3
