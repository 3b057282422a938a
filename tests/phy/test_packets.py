"""Packets, their place in a frame, and files as packets."""

import io
from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.messages import byte_pdu
from gnuradio.ftnslp.mac import multiplexer
from gnuradio.ftnslp.mac.arq.files import FileReceiver, FileSender
from gnuradio.ftnslp.model.link import alphabet
from gnuradio.ftnslp.net import wire
from gnuradio.ftnslp.phy.coding import Code, soft_bytes
from gnuradio.ftnslp.phy.mcs import MCS_TABLE
from gnuradio.ftnslp.phy.packets import Decoder, Encoder
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear


def bits(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def soft(data, noise=0.0, seed=0):
    return soft_bytes(
        2.0 * bits(data) - 1 + np.random.default_rng(seed).normal(0, noise, 8 * len(data))
    )


def test_the_code_is_the_plain_convolution_with_its_polynomials():
    data = bytes(range(40))
    coded = bits(Code().encode(data))
    for output, polynomial in enumerate((109, 79)):
        wanted = np.convolve(bits(data), [polynomial >> i & 1 for i in range(7)]) % 2
        np.testing.assert_array_equal(coded[output::2][: len(wanted)], wanted)


@given(st.binary(max_size=300), st.booleans())
def test_packets_come_back(payload, fec):
    assert Decoder(fec).decode(soft(Encoder(fec).encode(payload))) == (0, payload)


@given(st.binary(min_size=1, max_size=300), st.sampled_from(MCS_TABLE))
def test_every_rate_is_what_its_name_says_and_mends_an_error(data, mode):
    rate, code = mode.rate, Code()
    sent = rate.encode(data, code)
    share = float(Fraction(rate.name)) if rate.pattern else 1
    assert 0 <= len(sent) - len(data) / share < 3 and rate.most(len(sent)) == len(data)
    if rate.pattern:
        heard = soft(sent)
        heard[len(heard) // 2] ^= 255
        assert rate.decode(heard, code) == data


def test_an_uncoded_packet_survives_doubtful_errors_but_not_sure_ones():
    packet = soft(Encoder(False).encode(bytes(100)))
    wrong = [5, 300, 801]
    packet[wrong] ^= 255
    packet[:4] = np.where(packet[:4] >= 128, 140, 115)
    assert Decoder(False).decode(packet) is None
    packet[wrong] = np.where(packet[wrong] >= 128, 131, 124)
    assert Decoder(False).decode(packet) == (0, bytes(100))


def test_coding_mends_what_the_crc_would_refuse_and_losses_are_counted():
    for fec, delivered in ((False, 0), (True, 20)):
        encoder, decoder = Encoder(fec), Decoder(fec)
        decoder.skip_to(0)
        for seed in range(20):
            packet = decoder.decode(soft(encoder.encode(bytes(200)), 0.5, seed))
            assert packet in (None, (seed, bytes(200)))
        decoder.skip_to(20)
        assert (decoder.delivered(), decoder.lost()) == (delivered, 20 - delivered)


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
    decoder = Decoder(False)
    for sequence, run, lost in [(5, 1, 5), (7, 1, 7), (9, 2, 16), (3, None, 19)]:
        decoder.skip_to(sequence, run)
        assert decoder.lost() == lost


def test_pdus_cross_as_pmt_itself_serialises_them():
    metadata, values = {"user": 1, "noise": 0.5, "far": 2**40}, np.arange(3) + 1j
    ours = pmt.deserialize_str(wire.serialised(metadata | {"absent": None}, values))
    assert pmt.to_python(pmt.car(ours)) == metadata
    assert pmt.c64vector_elements(pmt.cdr(ours)) == values.tolist()
    for vector in (pmt.init_c64vector, pmt.init_c32vector):
        theirs = pmt.serialize_str(pmt.cons(pmt.to_pmt(metadata), vector(3, values.tolist())))
        assert wire.parsed(theirs)[0] == metadata and (wire.parsed(theirs)[1] == values).all()


def test_a_queue_is_bounded_and_counts_what_it_drops(monkeypatch):
    monkeypatch.setattr(multiplexer, "MAX_QUEUED_BYTES", 1000)
    warnings = []
    queue = multiplexer.Multiplexer(ftnslp.Link(), warnings.append)
    for size in [100] * 12 + [600]:
        queue.add(bytes(size))
    for _ in range(3):
        assert len(queue.pack(0, 400)) <= 400
    assert queue.idle and (queue.sent, queue.dropped) == (4, 9)
    assert "wait" in warnings[0]


@given(st.binary(max_size=2000), st.lists(st.integers(0, 400), min_size=1), st.integers(0, 9))
def test_a_file_is_complete_only_if_every_piece_came(tmp_path_factory, data, rooms, dropped):
    path = tmp_path_factory.mktemp("file") / "user0.bin"
    sender, receiver, pieces = FileSender(io.BytesIO(data), 128), FileReceiver(path), []
    for room in [*rooms, *[400] * 20]:
        if payload := sender.take(room, len(pieces)):
            assert len(payload) <= room
            pieces.append(payload)
    for piece in pieces[:dropped] + pieces[dropped + 1 :]:
        receiver.add(piece)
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
    assert Decoder(True).decode(soft(packet)) == (0, b"hello")
