"""--precoder in each command, and what may not name code."""

import csv
import json
import shutil

import pytest
from support import ROOT, command, command_json

PAIR = "--users", 2, "--antennas", 2
MINE = "--precoder", "mine.py:Regularised"
MORE = """

class Broken(Regularised):
    def precode(self, symbols):
        return super().precode(symbols) * np.nan
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text((ROOT / "examples/my_precoder.py").read_text() + MORE)
    (tmp_path / "data").write_bytes(bytes(range(256)) * 8)
    return tmp_path


def test_loopback_gives_it_the_fixed_power_and_measures_it(folder):
    flags = *PAIR, "--padding", "cyclic", "--blocks", 20, "--transmit-snr-db", 25
    mine, ofdm = (
        command_json("loopback", *flags, *each, cwd=folder) for each in (MINE, ("--precoder=ofdm",))
    )
    for result in (mine, ofdm):
        assert result["power"] == pytest.approx(10**2.5 * 1.25 / 50, rel=0.05)
        assert max(result["ser"]) < 0.05 and 9 < result["measured_papr_db"] < 16


def test_tx_records_what_rx_reads_with_no_word_of_the_class(folder):
    radio = "--radio", "file", "--path", "air"
    command("tx", "data", *PAIR, *radio, *MINE, "--fec", cwd=folder)
    assert "mine" not in (folder / "air.sigmf-meta").read_text()
    command("rx", *radio, "--user", 0, cwd=folder)
    assert (folder / "user0.bin").read_bytes() == (folder / "data").read_bytes()


def test_nan_never_reaches_a_radio(folder):
    line = "tx", "data", *PAIR, "--radio", "file", "--path", "air", "--precoder", "mine.py:Broken"
    assert "Broken: precode returned NaN" in command(*line, cwd=folder, status=1).stderr
    assert not any(path.stat().st_size for path in folder.glob("air.sigmf-data"))


def test_a_sweep_takes_it_from_a_flag_or_the_study_and_notices_an_edit(folder, tmp_path_factory):
    (folder / "study.toml").write_text(
        '[settings]\nusers = 2\npadding = "cyclic"\n[grid]\ntransmit_snr_db = [5]\n'
        '[[scheme]]\nname = "mine"\nprecoder = "mine.py:Regularised"\n'
        "[stop]\nblocks_per_draw = 2\nmax_blocks = 4\n"
    )
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    shutil.copy(folder / "mine.py", elsewhere / "other.py")
    line = "sweep", folder / "study.toml", "--out", ".", "--workers", 1
    line += ("--precoder", "other.py:Regularised", "--precoder", "rzf")
    command(*line, cwd=elsewhere)
    mine, other, rzf = csv.DictReader((elsewhere / "results.csv").read_text().splitlines())
    assert mine["ber"] == other["ber"] and float(mine["ber"]) > float(rzf["ber"]) > 0
    (folder / "mine.py").write_text((folder / "mine.py").read_text().replace("0.003", "0.1"))
    assert "precoder was Regularised" in command(*line, cwd=elsewhere, status=2).stderr


def test_bench(folder):
    (folder / "link.toml").write_text("users = 1\nantennas = 1\nfec = true\n")
    result = command_json("bench", "--config", "link.toml", "--quick", *MINE, cwd=folder)
    assert result["precoder"] == MINE[1]


def test_neither_a_link_file_nor_a_recording_can_name_code(folder):
    (folder / "trap.py").write_text("open('sprung', 'w')\n")
    (folder / "link.toml").write_text('precoder = "trap.py:Trap"\n')
    assert '"precoder"' in command("loopback", "--config=link.toml", cwd=folder, status=2).stderr
    released = ROOT / "tests/released/07a1d60"
    shutil.copy(released / "air.sigmf-data", folder)
    meta = json.loads((released / "air.sigmf-meta").read_text())
    meta["global"]["ftnslp:link"]["precoder"] = "trap.py:Trap"
    (folder / "air.sigmf-meta").write_text(json.dumps(meta))
    done = command("rx", "--radio=file", "--path=air", "--user=0", cwd=folder, status=2)
    assert '"precoder"' in done.stderr and not (folder / "sprung").exists()
