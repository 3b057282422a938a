"""Changing the precoder while blocks run, as the menus of the Qt examples do."""

import numpy as np
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.precoding.registry import scheme_for
from support import PACKET_LINK, ROOT

ours = ftnslp.blocks
LINK = ftnslp.Link(users=2, antennas=3, alpha=0.9, padding="cyclic", subcarriers=256)
PATHS = ftnslp.random_channel(LINK)
TAPS = ftnslp.equivalent_taps(LINK, PATHS)
TOUR = ["ci-mmse", "rzf", "linear-zf", "slp"]


class Loop:
    """Sends one block again and again, with no noise, and keeps what user 0 last received."""

    def __init__(self, precoder):
        self.graph, self.transmitter = gr.top_block(), ours.Transmitter(LINK, precoder, TAPS)
        self.meter, self.probe = ours.Meter(LINK, power=False), blocks.probe_signal_vc(256)
        channel, receiver = ours.Channel(LINK, PATHS, 0), ours.Receiver(LINK, symbols=True)
        for user, labels in enumerate(np.random.default_rng(0).integers(4, size=(2, 256))):
            source = blocks.vector_source_b(labels.tolist(), True)
            self.graph.connect(source, (self.transmitter, user))
            self.graph.connect(source, (self.meter, user))
            self.graph.connect((receiver, user), (self.meter, 2 + user))
        connect_all(self.graph, 3, self.transmitter, channel)
        connect_all(self.graph, 2, channel, receiver)
        self.graph.connect((receiver, 2), blocks.stream_to_vector(8, 256), self.probe)
        self.graph.connect((receiver, 3), blocks.null_sink(8))

    def settled(self):
        ours.run(self.graph, lambda: self.meter.symbols() > 50_000)
        return np.array(self.probe.level())


def test_the_transmitter_becomes_each_precoder_in_turn_and_loses_no_symbol():
    expected = {name: Loop(name).settled() for name in TOUR}
    for one, other in zip(TOUR, np.roll(TOUR, 1), strict=True):
        assert np.abs(expected[one] - expected[other]).max() > 0.05
    loop, awaited = Loop("slp"), ["slp", *TOUR]

    def until():
        if np.abs(loop.probe.level() - expected[awaited[0]]).max() < 0.005:
            del awaited[0]
            if awaited:
                loop.transmitter.set_precoder(awaited[0])
        return not awaited

    ours.run(loop.graph, until)
    assert not awaited and loop.meter.errors() == [0, 0]


@pytest.mark.parametrize("adaptive", [True, False])
def test_the_packet_link_changes_its_precoder_and_its_streams_stay_whole(adaptive):
    link = PACKET_LINK.replace(adaptive=adaptive, alpha=0.9)
    graph, transmitter = gr.top_block(), ours.PacketTransmitter(link, streams=True, precoder="rzf")
    radio = ftnslp.radios.VirtualRadio(link, ftnslp.random_channel(link), snr_db=35)
    data, sinks = np.random.default_rng(0).integers(256, size=(2, 1009)), []
    connect_all(graph, 2, transmitter, radio)
    for user in range(2):
        receiver = ours.PacketReceiver(link, user, stream=True)
        sinks.append(blocks.vector_sink_b())
        graph.connect(blocks.vector_source_b(data[user].tolist(), True), (transmitter, user))
        graph.connect((radio, user), receiver, sinks[user])
        graph.msg_connect(receiver, "feedback", transmitter, "feedback")
    scheduler, used = transmitter.transmitter.scheduler, []
    note_burst = scheduler.note_burst
    scheduler.note_burst = lambda burst: (used.append(type(burst.scheme)), note_burst(burst))
    awaited, since = ["rzf", *TOUR], []

    def until():
        if used[-1:] == [scheme_for(link, awaited[0])]:
            sizes = np.array([sink.nitems_read(0) for sink in sinks])
            since[:] = since or [sizes]
            if min(sizes - since[0]) > 50_000:
                del awaited[0], since[:]
                if awaited:
                    transmitter.set_precoder(awaited[0])
        return not awaited

    ours.run(graph, until)
    assert not awaited
    for sent, sink in zip(data, sinks, strict=True):
        np.testing.assert_array_equal(sink.data(), np.resize(sent, len(sink.data())))


def test_a_framer_precodes_its_last_csi_again():
    graph, framer = gr.top_block(), ours.Framer(LINK, frames=3)
    connect_all(graph, 3, framer, blocks.null_sink(8))
    framer.set_csi(TAPS)
    mac, used = framer.transmitter, []
    mac.scheduler.note_burst = lambda burst: used.append(type(burst.scheme))
    ours.run(graph)
    framer.set_precoder("rzf")
    ours.run(graph)
    assert used == [scheme_for(LINK, "slp")] * 3 + [scheme_for(LINK, "rzf")] * 3


@pytest.mark.parametrize("block", [ours.Transmitter, ours.PacketTransmitter])
@pytest.mark.parametrize(
    ("padding", "new", "why"),
    [
        ("cyclic", "ofdm", "only among slp, ci-mmse, rzf, linear-zf"),
        ("cyclic", f"{ROOT}/examples/my_precoder.py:Regularised", "only among"),
        ("cyclic", "rfz", "precoder"),
        ("zero", "zp-ofdm", "only among"),
        ("zero", "rzf", 'needs padding = "cyclic"'),
    ],
    ids=["another receiver", "own class", "misspelt", "zero padding", "wrong padding"],
)
def test_a_change_that_the_link_cannot_follow_is_refused(block, padding, new, why, capfd):
    transmitter = block(ftnslp.Link(padding=padding))
    transmitter.set_precoder("slp")  # no change, which Companion may ask for
    with pytest.raises(ValueError, match=why):
        transmitter.set_precoder(new)
    ours.retune(transmitter, "precoder", new)
    assert "kept precoder as it was" in "".join(capfd.readouterr())
