"""When the packet link limits its peaks, and what it gains."""

import io

import numpy as np
import pytest
from gnuradio import ftnslp, gr
from gnuradio.ftnslp.channels.front_end import Impairments
from gnuradio.ftnslp.mac import workload
from gnuradio.ftnslp.sim.closed_loop import ClosedLoop

LINK = ftnslp.Link(users=2, antennas=3, padding="cyclic", subcarriers=1024, nyquist_period=1.25e-6)


def closed_loop(link, snr_db=15):
    files = [io.BytesIO(bytes(30_000)) for _ in range(2)]
    loop = ClosedLoop(
        link, ftnslp.random_channel(link), Impairments(snr_db=snr_db), 0, files, 680, None
    )
    for _ in range(8):
        loop.step()
    return loop


def test_it_sends_more_power_under_the_same_peak_unless_forbidden():
    powers, limited = [], []
    for papr_db in (None, "off"):
        transmitter = closed_loop(LINK.replace(papr_db=papr_db)).transmitter
        waveforms = np.abs(transmitter.frame(transmitter.seconds).waveforms)
        assert waveforms.max() == pytest.approx(10**-0.15, rel=1e-5)  # single precision
        powers.append(np.mean(waveforms[:, 3000:-3000] ** 2))
        limited.append(transmitter.limited_frames)
    assert powers[0] > 2 * powers[1] and limited[0] > 0 == limited[1]


def test_the_planner_knows_each_users_snr():
    loop = closed_loop(LINK)
    scheduler, taps = loop.transmitter.scheduler, loop.air.channel.fading.taps()
    noise = 3 * 10 ** (-(3 + 12 + 15) / 10) / 1.25  # the nominal power, over the SNR and the band
    for tracker, row in zip(scheduler.trackers, taps, strict=True):
        predicted = np.empty((3, LINK.sounding_taps), np.complex64)
        tracker.predictor.predict(tracker.time, predicted)
        snr = np.sum(np.abs(predicted) ** 2) / tracker.noise
        assert snr == pytest.approx(np.sum(np.abs(row) ** 2) / noise, rel=0.25)


def limited_frames(free_load, cost, frames=2000, pauses=False, may_limit=True):
    work, limited = workload.Workload(), []
    work.may_limit = may_limit
    for _ in range(frames):
        limited.append(on := work.spare_time)
        work.add(free_load * (cost if on else 1), on, pauses and on)
    return np.mean(limited)


def test_only_a_machine_with_time_to_spare_keeps_the_limit():
    assert limited_frames(0.05, 4) > 0.99
    assert limited_frames(0.05, 4, may_limit=False) == limited_frames(0.2, 4) == 0
    assert 0 < limited_frames(0.09, 12) < 0.02  # dearer than was thought
    assert 0 < limited_frames(0.05, 4, pauses=True) < 0.02  # others need the cores


def test_a_flowgraph_takes_it_up_before_a_radio(monkeypatch):
    monkeypatch.setattr(workload, "LOAD_TO_START", np.inf)  # so that no time is judged
    monkeypatch.setattr(workload, "MAX_LOAD", np.inf)
    graph, sender = gr.top_block(), ftnslp.blocks.PacketTransmitter(LINK)
    radio = ftnslp.radios.VirtualRadio(LINK, ftnslp.random_channel(LINK))
    for antenna in range(3):
        graph.connect((sender, antenna), (radio, antenna))
    for user in range(2):
        receiver = ftnslp.blocks.PacketReceiver(LINK, user)
        graph.connect((radio, user), receiver)
        graph.msg_connect(receiver, "feedback", sender, "feedback")
    ftnslp.blocks.run(graph, lambda: sender.transmitter.limited_frames > 2)
    assert sender.transmitter.limited_frames > 2
