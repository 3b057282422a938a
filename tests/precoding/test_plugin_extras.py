"""What a user's class may have besides `precode`: a receiver, options, and a flat channel."""

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.cli.loopback_graph import Conditions, run_loopback
from gnuradio.ftnslp.cli.precoder_options import option_value
from gnuradio.ftnslp.precoding.plugins import own
from gnuradio.ftnslp.sim.studies.scenario import Scenario
from gnuradio.ftnslp.sim.studies.simulation import simulate
from support import ROOT, command, command_json, draw_symbols, draw_taps

LINK = ftnslp.Link(users=2, antennas=3, padding="cyclic", subcarriers=64, alpha=1)
THP = f"{ROOT}/examples/precoders/tomlinson_harashima.py:TomlinsonHarashima"
ONE_BIT = f"{ROOT}/examples/precoders/one_bit.py:OneBit"


class Turning:
    """Each block gets a phase of its own, which only the same instance can take back."""

    def __init__(self, link, taps):
        self.link = link
        self.update(taps)

    def update(self, taps):
        response = np.fft.fft(taps, self.link.subcarriers).transpose(2, 0, 1)
        self.weights = np.linalg.pinv(response) * self.link.amplitudes

    def precode(self, symbols):
        self.turns = np.exp(1j * np.random.default_rng().uniform(1, 5, (len(symbols), 1, 1)))
        self.stats = {"blocks": 1}
        spectra = np.einsum("fnk,bkf->bnf", self.weights, np.fft.fft(symbols))
        return np.fft.ifft(spectra) * self.turns

    def receive(self, received):
        return received / self.turns


@pytest.mark.parametrize("snr_db", [None, 30])
@pytest.mark.parametrize("interval", [0, 7])
def test_receive_runs_on_the_instance_that_precoded(interval, snr_db, monkeypatch):
    monkeypatch.setattr(own, "MAX_PAIRED_SYMBOLS", 20_000)
    link, name = LINK.replace(transmit_snr_db=snr_db), f"{__file__}:Turning"
    paths, blocks = ftnslp.random_channel(link), 30 if interval else 700
    conditions = Conditions(name, blocks=blocks, noise=False, csi_interval=interval)
    figures = run_loopback(link, paths, conditions).figures
    assert (figures["symbols"], figures["errors"]) == (64 * blocks, [0, 0])
    assert figures["precoder_stats"] == {"blocks": 1}
    scenario = Scenario(precoder=name, noise=False, csi_interval=interval)
    assert simulate(link, scenario, paths, blocks, [0])["errors"] == 0


def test_what_receive_returns_is_checked():
    link = LINK.replace(nyquist_period=1e-6, subcarriers=256)

    class Short(Turning):
        def receive(self, received):
            return received[0]

    with pytest.raises(ValueError, match=r"Short: receive returned shape \(2, 256\)"):
        ftnslp.LinkSimulator(link, ftnslp.random_channel(link), precoder=Short).run(0.2)


@pytest.mark.parametrize("alpha", [1, 0.9])
def test_tomlinson_harashima_makes_no_errors_on_a_flat_channel(alpha):
    link = LINK.replace(users=3, constellation="16qam", alpha=alpha)
    conditions = Conditions(THP, blocks=50, noise=False)
    assert (
        run_loopback(link, ftnslp.random_channel(link, "flat"), conditions).figures["errors"]
        == [0] * 3
    )


def test_rx_needs_the_modulo_to_read_a_recording(tmp_path):
    (tmp_path / "a").write_bytes(data := np.random.default_rng(0).bytes(20_000))
    link = ["--users", 3, "--antennas", 3, "--constellation", "16qam", "--alpha", 1]
    sent = [tmp_path / "a"] * 3 + ["--channel", "flat", "--snr-db", 40, "--record"]
    result = command_json("transfer", *sent, *link, "--precoder", THP, "--out", tmp_path)
    assert result["complete"] and result["loss"] < 0.05
    heard = ["rx", "--radio", "file", "--path", tmp_path / "user2.sigmf-meta", "--out"]
    command(*heard, tmp_path / "with", "--precoder", THP)
    assert (tmp_path / "with" / "user2.bin").read_bytes() == data
    command(*heard, tmp_path / "without", status=1)


@pytest.mark.parametrize(
    ("name", "changes", "channel", "cause"),
    [
        (THP, {}, "exponential", "frequency-selective"),
        (THP, {"padding": "zero"}, "flat", "does not work with zero padding"),
        (ONE_BIT, {"alpha": 0.9}, "flat", "sets keep_samples"),
    ],
)
def test_a_flat_class_is_told_where_it_can_run(name, changes, channel, cause):
    link = LINK.replace(**changes)
    with pytest.raises(ValueError, match=f'{cause}.*model = "narrowband"'):
        ftnslp.Precoder(link, draw_taps(link, channel), scheme=name)


class Signs(Turning):
    keep_samples = True

    def precode(self, symbols):
        return np.sign(super().precode(symbols).real) + 1j


@pytest.mark.parametrize(("name", "channel"), [(ONE_BIT, "flat"), (Signs, "exponential")])
def test_one_bit_samples_keep_their_two_levels(name, channel):
    link = LINK.replace(antennas=16, transmit_snr_db=10)
    precoder = ftnslp.Precoder(link, draw_taps(link, channel), scheme=name)
    stream = precoder.serialise(precoder.precode(draw_symbols(link, 5)), last=True)
    assert len(np.unique(stream.real)) == 2


def test_a_fixed_power_asks_little_of_a_slow_class(tmp_path):
    (tmp_path / "counted.py").write_text(
        (ROOT / "examples/my_precoder.py").read_text()
        + """
class Counted(Regularised):
    def __init__(self, link, taps):
        print("made")
        super().__init__(link, taps)

    def precode(self, symbols):
        print("block\\n" * len(symbols))
        return super().precode(symbols)
"""
    )
    flags = ["--padding", "cyclic", "--alpha", 1, "--blocks", 1, "--transmit-snr-db", 15]
    said = command("loopback", *flags, "--precoder", "counted.py:Counted", cwd=tmp_path).stderr
    assert (said.count("made"), said.count("block\n")) == (2, 1 + 4 + 1)  # two probes, and the data


def test_options_reach_the_constructor(tmp_path):
    flags = ["loopback", "--padding", "cyclic", "--alpha", 1, "--channel", "flat", "--blocks", 2]
    flags += ["--antennas", 32, "--constellation", "16qam", "--no-noise", "--precoder"]
    rough, fine = (
        command_json(*flags, ONE_BIT, "--precoder-option", f"passes={passes}") for passes in (0, 4)
    )
    assert sum(rough["ser"]) > 3 * sum(fine["ser"]) and fine["precoder_options"] == {"passes": 4}
    for name, option, cause in [
        (ONE_BIT, "pases=1", 'did you mean "passes"'),
        (ONE_BIT, "passes", "name=value"),
        ("rzf", "passes=1", "takes none"),
    ]:
        assert cause in command(*flags, name, "--precoder-option", option, status=2).stderr


@pytest.mark.parametrize("value", [3, -1e-3, 2.0, True, None, "w.npz", "7", [1, 2.5], ""])
def test_an_options_value_keeps_its_type(value):
    assert repr(option_value(repr(value))) == repr(value)
    assert option_value("weights/2k.npz") == "weights/2k.npz"
