"""The two ends as plain objects, their pacing, and the blocks that are their shells."""

import io

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.blocks.messages import byte_pdu
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.mac import pacing
from gnuradio.ftnslp.mac.durations import Durations
from gnuradio.ftnslp.mac.file_transfer import Receiving
from gnuradio.ftnslp.mac.receiver import MacReceiver, Payloads
from gnuradio.ftnslp.mac.reports import Report
from gnuradio.ftnslp.mac.transmitter import MacTransmitter
from gnuradio.ftnslp.phy.frames.format import FILE
from gnuradio.ftnslp.phy.sounding import Measurement
from gnuradio.ftnslp.radios.bursts import BurstClock
from gnuradio.ftnslp.sim.closed_loop import ClosedLoop

ZERO = ftnslp.Link(users=2, antennas=2, lookahead=16, nyquist_period=1.25e-6, frame_symbols=6000)
LINK = ZERO.replace(padding="cyclic", subcarriers=1024)
both_versions = pytest.mark.parametrize("link", [ZERO, LINK], ids=["zero", "cyclic"])


def closed_loop(link, size, piece=400, **faults):
    files = [io.BytesIO(bytes(size)) for _ in range(link.users)]
    return ClosedLoop(
        link, ftnslp.random_channel(link), Impairments(**faults), 0, files, piece, None
    )


def report(user, run=None, frame=None):
    taps = np.zeros((2, 64))
    taps[user, 24] = 1
    return Report(Measurement(user, taps, 1e-4, run, frame))


class Outage:
    """A receiver that is off between two instants, in frames, and then starts afresh."""

    def __init__(self, loop, off, on):
        self.receiving, self.link = loop.receivings[1], loop.transmitter.link
        self.frame = loop.transmitter.format.samples
        self.off, self.on, self.taken = int(off * self.frame), int(on * self.frame), 0
        self.receiver, self.first, self.joined = (
            self.receiving.receiver,
            self.receiving.receiver,
            None,
        )
        self.overflows = 0

    def push(self, samples, last):
        index = self.taken + np.arange(len(samples))
        self.taken += len(samples)
        yield from self.first.push(samples[index < self.off])
        if self.taken > self.on:
            if self.receiver is self.first:
                self.receiver = MacReceiver(self.link, 1)
                self.receiver.delivery.plain_kind = FILE
            for part in self.receiver.push(samples[index >= self.on], last):
                if self.joined is None and hasattr(part, "training"):
                    self.joined = part.training.sample / self.frame
                yield part


@both_versions
@pytest.mark.parametrize(("off", "on"), [(0, 5.2), (4.5, 6.5), (3.5, 16.1)])
def test_a_late_or_restarted_receiver_joins_and_gets_the_whole_file(link, off, on):
    loop = closed_loop(link, 25_000, cfo_hz=10e3, sfo_ppm=5)
    outage = loop.receivings[1].receiver = Outage(loop, off, on)
    loop.run()
    steady, packets = loop.receivings[0].close(), outage.receiver.delivery.packets
    assert outage.joined < 5 and steady["complete"] and steady["lost_packets"] == 0
    assert packets.delivered + packets.lost == loop.sending.figures()["sent_packets"][1]
    # A new receiver is sent the whole file, whatever the last one had.
    assert outage.receiver.delivery.ack().edges == (0, 25_001) and not loop.sending.shortfall()


@both_versions
def test_lost_samples_cost_packets_that_are_all_counted(link):
    loop = closed_loop(link.replace(users=1), 100_000, 680, drops_per_second=12)
    loop.run()
    user = loop.receivings[0].close()
    assert user["complete"] and 0 < user["lost_packets"] <= 8 * user["overflows"]
    assert user["packets"] + user["lost_packets"] == loop.sending.figures()["sent_packets"][0]


def test_the_age_runs_from_the_oldest_sounding_to_the_middle_of_the_frame():
    transmitter = MacTransmitter(LINK, print, run=5)
    for start in (1.0, 1.1, 1.2):
        transmitter.frame(start)
    transmitter.hear(report(0, 5, 2), 1.25)
    transmitter.hear(report(1, 5, 1), 1.25)
    burst = transmitter.begin(1.5)()
    wanted = 1.5 + burst.waveforms.shape[1] / 4e6 - (1.1 + 500e-6)
    assert transmitter.aired(burst, 1.5) == pytest.approx(wanted, abs=1e-5)


def test_reports_of_another_run_and_overtaken_ones_are_passed_over():
    transmitter = MacTransmitter(LINK, print, run=5)
    transmitter.hear(report(0), 0.5)  # it names no run, but nothing has been on the air
    transmitter.frame(1.0)
    transmitter.hear(report(0), 0.9)
    transmitter.hear(report(1, 4, 0), 1.1)
    assert transmitter.frame(1.1).precoding is None
    transmitter.hear(report(1, 5, 1), 1.2)
    transmitter.hear(report(1, 5, 0), 1.2)
    precoding = transmitter.frame(1.2).precoding
    assert precoding.served.tolist() == [False, True] and precoding.measured == 1


def test_pieces_of_two_runs_are_not_joined_into_a_file(tmp_path):
    receiving, last = Receiving(MacReceiver(LINK, 0), tmp_path), 1 << 39
    for run, payload in enumerate([bytes(5) + b"old", (last + 3).to_bytes(5, "big") + b"new"]):
        receiving.add(Payloads(np.frombuffer(payload, np.uint8)[None], run, 0, FILE, run + 1))
    assert not receiving.close()["complete"]
    assert (tmp_path / "user0.bin.partial").read_bytes() == bytes(3) + b"new"


class Radio:
    """A clock that a test moves, and a transmitter of 10 ms frames that keeps to its timetable."""

    def __init__(self, monkeypatch):
        self.now, self.free, self.sent = 0.0, 0.0, 0
        monkeypatch.setattr(pacing.time, "monotonic", lambda: self.now + 1000)
        self.timetable, self.pacer = pacing.Timetable(1e6, lambda: self.now), pacing.Pacer()

    def send(self, build_seconds):
        while self.pacer.until_due(self.free, 0) > 0:
            self.now += 1e-4
        self.pacer.begin(0)
        self.now += build_seconds
        start = self.timetable.book(self.sent) / 1e6
        self.pacer.booked(self.timetable, 1e6, 0, start)
        assert start >= self.free
        self.free, self.sent = start + 0.01, self.sent + 10_000
        return start - self.now


def test_the_lead_follows_the_time_that_frames_take_and_a_hiccup_is_only_a_pause(monkeypatch):
    radio = Radio(monkeypatch)
    for build_seconds in (0.001, 0.007, 0.001):
        leads = [radio.send(build_seconds) for _ in range(80)]
        pauses = radio.timetable.pauses
        assert min(leads) >= 0.004 and leads[-1] == pytest.approx(0.006, abs=5e-4)
        assert [radio.send(build_seconds) for _ in range(20)] and radio.timetable.pauses == pauses
    assert radio.send(0.3) >= 0.004 and radio.timetable.pauses == pauses + 1
    assert radio.send(0.001) > 0 and radio.timetable.lead < 0.008
    radio.timetable.note_late()
    assert [radio.send(0.001) for _ in range(5)][-1] > 0.007


def test_the_median_of_durations():
    durations, values = Durations(), np.random.default_rng(0).lognormal(-4, 1, 1001)
    assert np.isnan(durations.median())
    for value in values:
        durations.add(value)
    assert durations.median() == pytest.approx(np.median(values), rel=0.005)


def test_a_framer_waits_for_the_radios_clock_and_takes_its_rate():
    graph, framer = gr.top_block(), ftnslp.blocks.Framer(LINK)
    clock = BurstClock(LINK.replace(sample_rate=2.1e6), lambda: 0.0, start=1000)
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    connect_all(graph, 2, framer, clock)
    for port, sink in enumerate(sinks):
        graph.connect((clock, port), sink)
    polls = iter(range(-10, 1))
    ftnslp.blocks.run(graph, lambda: framer.pacer.timetable and not next(polls))
    assert 0 < framer.frames < 12 and framer.transmitter.link.waveform_rate == 2.1e6
    assert sinks[0].data() and not any(sinks[0].data())  # those were shaped for the other rate


@both_versions
@pytest.mark.parametrize("whole", [True, False], ids=["whole", "stages"])
def test_packets_cross_the_blocks_on_the_virtual_radio(link, whole):
    graph, stats, ours = gr.top_block(), blocks.message_debug(), ftnslp.blocks
    radio = ftnslp.radios.VirtualRadio(link, ftnslp.random_channel(link), snr_db=35, doppler_hz=0)
    stores, keep = [blocks.message_debug() for _ in range(2)], []
    transmitter = ours.PacketTransmitter(link, threads=2) if whole else ours.Framer(link)
    collector = ours.CsiCollector(link, 50)
    connect_all(graph, 2, transmitter, radio)
    graph.msg_connect(transmitter, "stats", stats, "store")
    if not whole:
        graph.msg_connect(transmitter, "stats", collector, "tick")
        graph.msg_connect(collector, "csi", transmitter, "csi")
    for user, store in enumerate(stores):
        if whole:
            last, entry = ours.PacketReceiver(link, user), (transmitter.worker, f"in{user}")
            graph.connect((radio, user), last)
            graph.msg_connect(last, "feedback", transmitter, "feedback")
        else:
            finder, deframer = ours.Synchroniser(link, user), ours.Deframer(link, user)
            estimator, last = ours.ChannelEstimator(link, user), ours.PacketDecoder(link)
            entry = ours.PacketEncoder(link), "in"
            graph.connect((radio, user), finder, deframer)
            graph.msg_connect(finder, "sounding", estimator, "sounding")
            graph.msg_connect(estimator, "report", collector, "report")
            graph.msg_connect(deframer, "out", last, "in")
            graph.msg_connect(entry[0], "out", transmitter, f"in{user}")
        graph.msg_connect(last, "out", store, "store")
        keep.append(last)
        for number in range(20):
            entry[0].to_basic_block()._post(
                pmt.intern(entry[1]), byte_pdu({}, bytes([user, number]) * 99)
            )
    ours.run(graph, lambda: min(store.num_messages() for store in stores) == 20)
    for user, store in enumerate(stores):
        metadata, payload = pmt.to_python(store.get_message(19))
        assert (metadata["sequence"], metadata["lost"]) == (19, 0)
        assert bytes(payload) == bytes([user, 19]) * 99
    reports = [pmt.to_python(stats.get_message(i)) for i in range(stats.num_messages())]
    assert [each["frame"] for each in reports] == list(range(len(reports)))
    ages = [each["csi_age"] for each in reports if "csi_age" in each]
    assert (link is LINK) == bool(ages) and all(age > 0.005 for age in ages)
