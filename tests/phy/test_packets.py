"""Packets, their place in a frame, and files as packets."""

import hashlib
import io
import itertools
import zlib
from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fec, ftnslp, gr
from gnuradio.ftnslp.blocks.messages import byte_pdu, payload_pdus
from gnuradio.ftnslp.mac import multiplexer
from gnuradio.ftnslp.mac.arq.file_receiver import FileReceiver
from gnuradio.ftnslp.mac.arq.files import FileSender
from gnuradio.ftnslp.mac.delivery import PacketCounter, Payloads
from gnuradio.ftnslp.model.link import alphabet
from gnuradio.ftnslp.net import wire
from gnuradio.ftnslp.phy.frames.versions import frame_format
from gnuradio.ftnslp.phy.mcs import CODED, MCS_TABLE, UNCODED, fixed_rate
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear


def bits(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def soft(data, noise=0.0, seed=0):
    levels = 2.0 * bits(data) - 1 + np.random.default_rng(seed).normal(0, noise, 8 * len(data))
    return np.clip(128 + 40 * levels, 0, 255).astype(np.uint8)


def decoded(rate, soft_bits):
    """A packet's sequence number and payload, or None."""
    runs = [(sequence, rows.tobytes()) for sequence, rows in rate.code.decode_packet(soft_bits)]
    return runs[0] if runs else None


def test_the_code_is_the_plain_convolution_with_its_polynomials():
    data = bytes(range(40))
    coded = bits(CODED.code.encode(data))
    for output, polynomial in enumerate((109, 79)):
        wanted = np.convolve(bits(data), [polynomial >> i & 1 for i in range(7)]) % 2
        np.testing.assert_array_equal(coded[output::2][: len(wanted)], wanted)


def test_the_decoder_mends_as_much_as_gnu_radios():
    size, wrong = 200, np.zeros(2, int)
    for seed in range(40):
        data = np.random.default_rng(seed).bytes(size)
        heard, graph, sink = (
            soft(CODED.code.encode(data), 0.85, seed),
            gr.top_block(),
            blocks.vector_sink_b(),
        )
        theirs = fec.cc_decoder.make(8 * size, 7, 2, [109, 79], mode=fec.CC_TERMINATED)
        graph.connect(blocks.vector_source_b([*heard, *[0] * 64]), fec.decoder(theirs, 1, 1), sink)
        graph.run()
        results = bits(CODED.code.decode(heard)), sink.data()
        wrong += [np.count_nonzero(each != bits(data)) for each in results]
    assert 100 < wrong[0] <= 1.05 * wrong[1] < 0.05 * 40 * 8 * size


@given(st.binary(max_size=700), st.integers(0, 2**32 - 1))
def test_a_packet_is_scrambled_by_shake_and_ends_with_its_crc(payload, sequence):
    mask = hashlib.shake_128(f"ftnslp packet {sequence}".encode()).digest(len(payload))
    body = sequence.to_bytes(4, "big") + bytes(a ^ b for a, b in zip(payload, mask, strict=True))
    wanted = body + zlib.crc32(body).to_bytes(4, "big")
    assert UNCODED.code.encode_packet(sequence, payload) == wanted


@given(st.binary(max_size=300), st.booleans())
def test_packets_come_back(payload, coded):
    rate = fixed_rate(coded)
    assert decoded(rate, soft(rate.code.encode_packet(7, payload))) == (7, payload)


@given(st.binary(min_size=1, max_size=300), st.sampled_from(MCS_TABLE))
def test_every_rate_is_what_its_name_says_and_mends_an_error(data, mcs):
    rate = mcs.rate
    sent = rate.code.encode(data)
    share = float(Fraction(rate.name)) if rate.pattern else 1
    assert 0 <= len(sent) - len(data) / share < 3 and rate.code.data_size(len(sent)) == len(data)
    if rate.pattern:
        heard = soft(sent)
        heard[len(heard) // 2] ^= 255
        assert rate.code.decode(heard) == data


def test_an_uncoded_packet_survives_doubtful_errors_but_not_sure_ones():
    packet = soft(UNCODED.code.encode_packet(0, bytes(100)))
    wrong = [5, 300, 801]
    packet[wrong] ^= 255
    packet[:4] = np.where(packet[:4] >= 128, 140, 115)
    assert decoded(UNCODED, packet) is None
    packet[wrong] = np.where(packet[wrong] >= 128, 131, 124)
    assert decoded(UNCODED, packet) == (0, bytes(100))


def test_coding_mends_what_the_crc_would_refuse_and_losses_are_counted():
    for rate, delivered in ((UNCODED, 0), (CODED, 20)):
        counter = PacketCounter()
        for seed in range(20):
            if packet := decoded(rate, soft(rate.code.encode_packet(seed, bytes(200)), 0.5, seed)):
                assert packet == (seed, bytes(200))
                counter.add(seed, 1)
        counter.skip_to(20)
        assert (counter.delivered, counter.lost) == (delivered, 20 - delivered)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "16qam", "16apsk"])
def test_soft_bits_measure_distance_to_the_regions(name):
    constellation = alphabet(ftnslp.Link(constellation=name))
    points, count = constellation.points, round(constellation.bits)
    received = np.random.default_rng(0).normal(0, 1.2, 40).view(complex)

    def squared_distance(y, point):
        # A cone's distance from a vector is the length of its projection on the polar cone.
        polar = (points - point).view(float).reshape(-1, 2).T
        offset = [(y - point).real, (y - point).imag]
        return np.sum((polar @ lsq_linear(polar, offset, (0, np.inf), "bvls").x) ** 2)

    distances = np.array([[squared_distance(y, point) for point in points] for y in received])
    for bit in range(count):
        ones = (np.arange(len(points)) >> (count - 1 - bit)) % 2 == 1
        wanted = distances[:, ~ones].min(axis=1) - distances[:, ones].min(axis=1)
        found = constellation.soft_bytes(received, 20 * constellation.min_distance**2)[bit::count]
        np.testing.assert_allclose(found, np.clip(127.5 + 20 * wanted, 0, 255), atol=0.51)


def test_packets_before_the_first_one_heard_and_before_a_restart_are_counted():
    counter = PacketCounter()
    for sequence, run, lost in [(5, 1, 5), (7, 1, 7), (9, 2, 16), (3, None, 19)]:
        counter.skip_to(sequence, run)
        assert counter.lost == lost


def test_pdus_cross_as_pmt_itself_serialises_them():
    metadata, values = {"user": 1, "noise": 0.5, "far": 2**40}, np.arange(3) + 1j
    ours = pmt.deserialize_str(wire.serialised(metadata | {"absent": None}, values))
    assert pmt.to_python(pmt.car(ours)) == metadata
    assert pmt.c64vector_elements(pmt.cdr(ours)) == values.tolist()
    for vector in (pmt.init_c64vector, pmt.init_c32vector):
        theirs = pmt.serialize_str(pmt.cons(pmt.to_pmt(metadata), vector(3, values.tolist())))
        assert wire.parsed(theirs)[0] == metadata and (wire.parsed(theirs)[1] == values).all()


@pytest.mark.parametrize("first", [0, 2**31 - 2, 2**32 - 2])
def test_each_payload_of_a_run_gets_a_pdu_with_its_number(first):
    rows = np.arange(12, dtype=np.uint8).reshape(4, 3)
    pdus = [pmt.to_python(each) for each in payload_pdus(Payloads(rows, first, 9, 0, 0), 5)]
    assert [each for each, _ in pdus] == [
        {"sequence": (first + row) % 2**32, "frame": 9, "lost": 5} for row in range(4)
    ]
    np.testing.assert_array_equal([data for _, data in pdus], rows)


def test_a_queue_is_bounded_and_counts_what_it_drops(monkeypatch):
    monkeypatch.setattr(multiplexer, "MAX_QUEUED_BYTES", 1000)
    warnings, frames = [], frame_format(ftnslp.Link(users=1, antennas=1, frame_symbols=2400))
    queue, frame = (
        multiplexer.Multiplexer(frames, 0, warnings.append),
        frames.describe(0, frames.slots(0)),
    )
    assert 400 < frame.slots.data // 4 < 600
    for size in [100] * 12 + [600]:
        queue.add(bytes(size))
    for _ in range(3):
        assert sum(run.size for run in queue.pack(frame).runs) <= frame.slots.data // 4
    assert queue.idle and (queue.sent, queue.dropped) == (4, 9)
    assert "wait" in warnings[0]


@given(st.binary(max_size=2000), st.lists(st.integers(0, 400), min_size=1), st.integers(0, 9))
def test_a_file_is_complete_only_if_every_piece_came(tmp_path_factory, data, rooms, dropped):
    path = tmp_path_factory.mktemp("file") / "user0.bin"
    sender, receiver, pieces = FileSender(io.BytesIO(data), 128), FileReceiver(path), []
    for room in [*rooms, *[400] * 20]:
        if (run := sender.take(room, len(pieces), 1 + room % 3)) is not None:
            assert run.shape[1] <= room
            pieces += list(run)
    for _, run in itertools.groupby(pieces[:dropped] + pieces[dropped + 1 :], len):
        assert receiver.complete or receiver.add(np.array(list(run)))
    receiver.close()
    assert receiver.complete == path.exists() == (dropped >= len(pieces))
    assert not receiver.complete or path.read_bytes() == data


def test_the_packet_blocks_work_on_their_own():
    link, graph, store = ftnslp.Link(fec=True), gr.top_block(), blocks.message_debug()
    encoder = ftnslp.blocks.PacketEncoder(link)
    graph.msg_connect(encoder, "out", store, "store")
    for message in (byte_pdu({}, b"hello"), pmt.PMT_T):
        encoder.to_basic_block()._post(pmt.intern("in"), message)
    ftnslp.blocks.run(graph, lambda: encoder.handled["in"] == 2 and store.num_messages() == 1)
    packet = bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0))))
    assert decoded(CODED, soft(packet)) == (0, b"hello")
