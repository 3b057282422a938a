"""What a packet receiver offers to a display: its statistics, and symbols without headers."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.runtime.messaging import MessagePorts
from gnuradio.ftnslp.mac.receiver import MacReceiver
from gnuradio.ftnslp.mac.reports import Report
from gnuradio.ftnslp.mac.transmitter import MacTransmitter
from support import PACKET_LINK

ours = ftnslp.blocks
LINK = PACKET_LINK.replace(users=1, alpha=1, frame_symbols=6000)


def recorded(link):
    """What the user hears of 40 frames, in a closed loop over a flat channel."""
    transmitter = MacTransmitter(link, pytest.fail, run=1, precoder="rzf")
    receiver, rng, pieces = MacReceiver(link, 0), np.random.default_rng(0), []
    for _ in range(40):
        transmitter.send(0, rng.bytes(5000))
        clean = [0.5, 0.4j] @ transmitter.frame(transmitter.seconds).waveforms
        noise = 0.002 * rng.standard_normal(2 * len(clean)).view(complex)
        pieces.append((clean + noise).astype(np.complex64))
        for part in receiver.push(pieces[-1]):
            if isinstance(part, Report):
                transmitter.hear(part, transmitter.seconds)
    return np.concatenate(pieces)


def replayed(link, samples, **options):
    """The symbols and the tag of each frame, the statistics, and the payloads."""
    graph, receiver = gr.top_block(), ours.PacketReceiver(link, symbols=True, **options)
    sink, listener, messages, payloads = blocks.vector_sink_c(), MessagePorts("listener"), [], []
    listener.add_message_input("in", lambda message: messages.append(pmt.to_python(message)))
    graph.connect(blocks.vector_source_c(samples), receiver, sink)
    graph.msg_connect(receiver, "stats", listener, "in")
    receiver.on_payloads.append(payloads.append)
    ours.run(graph)
    frames = np.split(np.array(sink.data()), [tag.offset for tag in sink.tags()][1:])
    return frames, [pmt.to_python(tag.value) for tag in sink.tags()], messages, payloads


def error(symbols, name):
    """The RMS distance from the nearest points of that constellation."""
    points = LINK.replace(constellation=name).points
    return np.sqrt(np.mean(np.abs(symbols[:, None] - points).min(axis=1) ** 2))


@pytest.mark.parametrize("version", [2, 3])
def test_the_symbols_without_headers_are_all_in_the_constellation_of_the_reported_mcs(version):
    samples = recorded(link := LINK.replace(frame_version=version))
    whole, _, stats, _ = replayed(link, samples)
    bodies, tags, *_ = replayed(link, samples, header_symbols=False)
    assert [tag["symbols"] for tag in tags] == list(map(len, bodies))
    checked = 0
    for frame, body, state in zip(whole, bodies, stats, strict=True):
        header, rest = np.split(frame, [len(frame) - len(body)])
        np.testing.assert_allclose(body, rest, atol=1e-5)
        if (name := state["mcs"].split()[0]) != "qpsk" and state["evm"] < 0.1:
            assert error(header, "qpsk") < 0.15 and error(header[-16:], "qpsk") < 0.2
            assert error(body[:16], "qpsk") > 0.2 and error(body[::9], name) < 0.12
            checked += 1
    assert checked > 10


def test_a_link_that_does_not_adapt_has_no_other_constellation_to_leave_out():
    samples = recorded(link := LINK.replace(adaptive=False, constellation="16qam", fec=True))
    (whole, _, stats, _), (bodies, *_) = (
        replayed(link, samples, header_symbols=each) for each in (True, False)
    )
    assert list(map(len, whole)) == list(map(len, bodies))
    assert {state["mcs"] for state in stats} == {"16qam 1/2"}


def test_the_statistics_count_what_arrived_and_what_was_lost():
    samples = recorded(LINK)
    _, tags, stats, payloads = replayed(LINK, samples)
    assert [state["evm"] for state in stats] == [tag["evm"] for tag in tags]
    assert stats[-1]["delivered_bytes"] == sum(each.rows.size for each in payloads) > 0
    samples[tags[20]["sample"] : tags[21]["sample"] - 200] = 0
    before, after = stats[21], replayed(LINK, samples)[2][20]
    missing = stats[20]["delivered_packets"] - stats[19]["delivered_packets"]
    assert after["lost_packets"] - before["lost_packets"] == missing > 0
    assert before["delivered_packets"] - after["delivered_packets"] == missing
