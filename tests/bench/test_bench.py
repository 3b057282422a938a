"""The benchmarks measure the same problem as their peers. No test here judges a time."""

import pytest
from support import command, command_json, free_ports


def test_every_peer_reaches_the_same_energy():
    case = command_json("bench", "--case", "small", "--draws", 1, "--quick")["cases"]["small"]
    assert len(case["peers"]) + len(case["missing"]) == 5 and "SciPy NNLS" in case["peers"]
    assert all(peer["energy_error"] < 1e-4 for peer in case["peers"].values())
    assert 0 < case["ftnslp"]["median"] <= case["ftnslp"]["p99"]


def test_a_general_solver_reaches_the_energy_of_cyclic_blocks():
    case = command_json("bench", "--case", "cyclic-4", "--draws", 1, "--quick")["cyclic"][
        "cyclic-4"
    ]
    assert 0 < case["peer_excess_db"] < 0.1 and 3 < case["sweeps"] < 20 and case["floor"] > 0
    assert case["fftw"] > 0


def test_a_link_that_no_machine_sustains_is_told_so(tmp_path):
    (tmp_path / "link.toml").write_text("users = 2\nantennas = 2\nnyquist_period = 1e-11\n")
    result = command_json("bench", "--config", tmp_path / "link.toml", "--quick")
    assert not result["real_time"] and result["transmit_rate"] > 0 and result["receive_rate"] > 0


def test_the_rates_on_more_cores_follow_from_the_serial_work():
    result = command_json(
        "bench", "--users", 2, "--antennas", 2, "--nyquist-period", 1e-7, "--quick"
    )
    for timing in (result, result["adaptive"]):
        serial, parallel = timing["serial_ns"], timing["parallel_ns"]
        assert serial > 0 and parallel > 0 and timing["receive_rate"] > 0
        assert timing["transmit_rate_on_cores"] == pytest.approx(
            {str(cores): 1e9 / (serial + parallel / cores) for cores in (8, 16)}
        )


def test_tx_warns_when_asked_for_too_much():
    flags = "--users", 2, "--antennas", 2, "--nyquist-period", 1e-11, "--duration", 1e-9
    assert "this machine precodes about" in command("tx", *flags, *free_ports()).stderr
