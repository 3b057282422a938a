"""When the packet link limits its peaks or widens its tolerance, and what it gains."""

import io

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.kernel import mac as native
from gnuradio.ftnslp.mac import workload
from gnuradio.ftnslp.mac.scheduling.scheduler import Effort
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


def test_the_scheduler_knows_each_users_snr():
    loop = closed_loop(LINK)
    scheduler, taps = loop.transmitter.scheduler, loop.air.channel.varying.taps()
    noise = 3 * 10 ** (-(3 + 12 + 15) / 10) / 1.25  # the nominal power, over the SNR and the band
    for tracker, row in zip(scheduler.trackers, taps, strict=True):
        predicted = native.predict([tracker.predictor], [tracker.time], [1], 0, LINK.sounding_taps)
        snr = np.sum(np.abs(predicted) ** 2) / tracker.noise
        assert snr == pytest.approx(np.sum(np.abs(row) ** 2) / noise, rel=0.25)


def limited_frames(free_load, cost, frames=2000, pauses=False, may_limit=True):
    work, limited = workload.Workload(), []
    work.paced, work.may_limit = True, may_limit
    for _ in range(frames):
        limited.append(on := work.effort().limit_peaks)
        work.add(free_load * (cost if on else 1), on, pauses and on)
    return np.mean(limited)


def test_only_a_machine_with_time_to_spare_keeps_the_limit():
    assert limited_frames(0.05, 4) > 0.99
    assert limited_frames(0.05, 4, may_limit=False) == limited_frames(0.2, 4) == 0
    assert 0 < limited_frames(0.09, 12) < 0.02  # dearer than was thought
    assert 0 < limited_frames(0.05, 4, pauses=True) < 0.02  # others need the cores


def test_only_a_paced_transmitter_that_is_short_of_time_widens_its_tolerance():
    def tolerances(loads, paced=True):
        work = workload.Workload(threads=2)
        work.paced = paced
        for load in loads:
            for _ in range(50):
                work.add(load, False, False)
            yield work.effort().tolerance_db

    assert list(tolerances([0.5, 1.0, 1.5, 1.0, 0.5])) == [0, 0, 0.3, 0.3, 0]
    assert list(tolerances([5], paced=False)) == [0]


def test_a_wider_tolerance_saves_iterations_and_costs_no_more_than_it_says():
    link = LINK.replace(antennas=2, papr_db="off")
    usual, wide = (
        transmitter.begin(transmitter.seconds, Effort(tolerance_db=tolerance_db))()
        for tolerance_db in (0, 0.3)
        for transmitter in [closed_loop(link, 40).transmitter]
    )
    assert wide.stats.iterations.mean() < usual.stats.iterations.mean()
    assert usual.stats.gap_db.max() <= link.tolerance_db < wide.stats.gap_db.max() <= 0.3


def run_before_a_radio(until):
    """The `stats` of a transmitter that runs until `until(transmitter)`."""
    graph, sender, stats = (
        gr.top_block(),
        ftnslp.blocks.PacketTransmitter(LINK),
        blocks.message_debug(),
    )
    radio = ftnslp.radios.VirtualRadio(LINK, ftnslp.random_channel(LINK))
    graph.msg_connect(sender, "stats", stats, "store")
    for antenna in range(3):
        graph.connect((sender, antenna), (radio, antenna))
    for user in range(2):
        receiver = ftnslp.blocks.PacketReceiver(LINK, user)
        graph.connect((radio, user), receiver)
        graph.msg_connect(receiver, "feedback", sender, "feedback")
    frames = []

    def done():
        if until(sender.transmitter):
            frames.append(sender.frames)
        return frames and stats.num_messages() >= frames[0]

    ftnslp.blocks.run(graph, done)
    return [pmt.to_python(stats.get_message(i)) for i in range(stats.num_messages())]


def test_a_flowgraph_takes_the_limit_up_before_a_radio(monkeypatch):
    monkeypatch.setattr(workload, "LOAD_TO_START", np.inf)  # so that no time is judged
    monkeypatch.setattr(workload, "MAX_LOAD", np.inf)
    stats = run_before_a_radio(lambda transmitter: transmitter.limited_frames > 2)
    assert sum("papr_db" in each for each in stats) > 2


def test_a_flowgraph_says_when_it_has_widened_its_tolerance(monkeypatch):
    for name in ("LOAD_TO_START", "LOAD_TO_WIDEN", "LOAD_TO_NARROW"):
        monkeypatch.setattr(workload, name, 0)  # any machine is then short of time
    stats = run_before_a_radio(lambda transmitter: transmitter.widened_frames > 2)
    tolerances = [each["tolerance_db"] for each in stats if "tolerance_db" in each]
    assert (tolerances[0], tolerances[-1]) == (LINK.tolerance_db, 0.3)
