"""Changing parameters while blocks run, as Companion's sliders do."""

import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.channels.fading import Fading
from gnuradio.ftnslp.channels.front_end import FrontEnd
from gnuradio.ftnslp.channels.impairments import Impairments
from support import COMMAND

ours = ftnslp.blocks
LINK = ftnslp.Link(users=2, antennas=2, nyquist_period=1.25e-6, padding="cyclic", subcarriers=1024)
PATHS = ftnslp.random_channel(LINK)


def test_a_link_takes_what_can_change_and_says_once_what_cannot(capfd):
    for rolloff in (0.3, 7):
        link = ours.relink(LINK, {"rolloff": rolloff, "users": 2, "target_sinr_db": 20})
        assert link == LINK.replace(target_sinr_db=20)
    assert ours.relink(link, {"target_sinr_db": np.nan}) == link
    ours.retune(ours.Receiver(LINK), "link", link)
    said = "".join(capfd.readouterr())
    assert said.count("needs a restart") == said.count("rolloff cannot change") == 1
    assert "kept target_sinr_db as it was" in said


def test_a_block_that_cannot_follow_says_so_once_and_a_bad_value_is_kept_out(capfd):
    radio = ftnslp.radios.VirtualRadio(LINK, PATHS)
    for seed in (1, 2):
        ours.retune(radio, "seed", seed)
    ours.retune(radio, "doppler_hz", -1)
    ours.retune(ours.Transmitter(LINK), "link", LINK.replace(alpha=0.9))
    said = "".join(capfd.readouterr())
    assert said.count("needs a restart") == 1
    assert "kept doppler_hz as it was" in said and "kept link as it was" in said


def test_a_change_of_doppler_leaves_no_jump_and_sets_the_pace():
    fading, fast = Fading(LINK, PATHS), Fading(LINK, PATHS, 8)
    fading.set_doppler(4, 10)
    np.testing.assert_allclose(fading.gains(10.2), fast.gains(0.1), atol=1e-9)
    fading.set_doppler(0, 10.2)
    np.testing.assert_allclose(fading.gains(99), fast.gains(0.1), atol=1e-9)


def test_a_change_of_offsets_leaves_no_jump():
    clean = {"snr_db": 200, "phase_noise_deg": 0, "dc_offset": 0}
    end, tone = FrontEnd(LINK, Impairments(**clean), 0, 0), np.exp(0.1j * np.arange(200_000))
    before = end.push(tone[:100_000])[0]
    end.set_faults(Impairments(**clean, cfo_hz=-30e3, sfo_ppm=900))
    samples = np.concatenate([before[2000:], end.push(tone[100_000:])[0]])
    turns = np.angle(samples[1:] / samples[:-1])
    assert np.abs(turns - 0.1).max() < 0.11
    assert turns[-9000:].mean() == pytest.approx(0.1 / 1.0009 - 2 * np.pi * 30e3 / 2e6, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "value", "shows"),
    [
        ("snr_db", 15, lambda r, _: r.state().evm > 0.2),
        ("cfo_hz", 40e3, lambda r, _: abs(r.synchroniser.carrier_offset - 40e3) < 100),
        ("sfo_ppm", 80, lambda r, _: abs(r.synchroniser.clock_offset - 80) < 10),
        ("doppler_hz", 20, lambda _, t: t.scheduler.trackers[0].predictor.doppler > 10),
        ("phase_noise_deg", 15, lambda r, _: r.state().evm > 0.2),
        ("drops_per_second", 100, lambda r, _: r.overflows > 0),
        ("link", LINK.replace(target_sinr_db=(0, 20)), lambda r, _: r.state().evm > 0.2),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_the_radios_impairments_and_the_targets_take_effect(name, value, shows):
    graph, transmitter = gr.top_block(), ours.PacketTransmitter(LINK)
    radio = ftnslp.radios.VirtualRadio(LINK, PATHS, snr_db=35)
    receivers, changed_at = [ours.PacketReceiver(LINK, user) for user in range(2)], []
    connect_all(graph, 2, transmitter, radio)
    for user, receiver in enumerate(receivers):
        graph.connect((radio, user), receiver)
        graph.msg_connect(receiver, "feedback", transmitter, "feedback")
    ends = receivers[0].receiver, transmitter.transmitter

    def until():
        if not changed_at and receivers[0].synchroniser.served_frames > 10:
            assert not shows(*ends)
            ours.retune(transmitter if name == "link" else radio, name, value)
            changed_at.append(transmitter.frames)
        assert not changed_at or transmitter.frames < changed_at[0] + 200
        return changed_at and shows(*ends)

    ours.run(graph, until)


def test_the_channels_doppler_and_its_links_noise_take_effect():
    def output(change):
        link, graph = LINK.replace(users=1, antennas=1, noise_variance=1e-9), gr.top_block()
        channel, sink = ours.Channel(link, ftnslp.random_channel(link)), blocks.vector_sink_c()
        change(channel, link)
        graph.connect(blocks.vector_source_c([1] * 50_000), channel, sink)
        ours.run(graph)
        return np.std(sink.data()[1000:-1000])

    assert output(lambda *_: None) < 1e-3
    assert output(lambda channel, _: channel.set_doppler_hz(200)) > 0.1
    assert output(lambda channel, link: channel.set_link(link.replace(noise_variance=1))) > 1


def test_doctor_names_a_foreign_numpy_as_the_one_cause(tmp_path):
    # What GNU Radio's bindings do under NumPy 2.
    failing = 'raise ImportError("numpy.core.multiarray failed to import")'
    hook = f"""
import sys
class Refuser:
    def find_spec(self, name, *_):
        if name == "gnuradio.gr":
            {failing}
sys.meta_path.insert(0, Refuser())
"""
    (tmp_path / "sitecustomize.py").write_text(hook)
    paths = os.pathsep.join([str(tmp_path), *filter(None, sys.path)])
    environment = os.environ | {"PYTHONPATH": paths}
    done = subprocess.run([*COMMAND, "doctor"], env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and done.stdout.count("FAULT") == 1
    assert "pip uninstall numpy" in done.stdout and "install GNU Radio" not in done.stdout
