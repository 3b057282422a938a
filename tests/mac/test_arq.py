"""Selective repeat, over a way there and a way back that lose, repeat and reorder."""

import io
import random

import numpy as np
from gnuradio.ftnslp.mac.arq.files import FileSender
from gnuradio.ftnslp.mac.arq.ranges import Ranges
from gnuradio.ftnslp.mac.arq.records import RecordReceiver, RecordSender
from gnuradio.ftnslp.mac.arq.sender import MAX_RANGES, Ack
from hypothesis import given
from hypothesis import strategies as st


def exchange(arq, take, ranges, seed, loss, each_frame=lambda time: None):
    """Frames of 10 ms, each with room for three runs of packets, until nothing is waited for."""
    rng, sent, acks = random.Random(seed), 0, []
    arq.acknowledge(Ack(1, 0, ()), 0)
    for frame in range(5000):
        arq.begin_frame(frame / 100)
        if rng.random() >= loss:
            each_frame(frame / 100)
        for _ in range(3):
            if (run := arq.take(rng.randrange(400), sent, rng.randrange(1, 6))) is not None:
                sent += len(run)
                take(run[np.array([rng.random() >= loss for _ in run])], frame / 100)
        ack = Ack(1, sent, tuple(ranges.edges[: 2 * MAX_RANGES]))
        acks += [(frame + rng.randrange(6), ack) for _ in range(rng.randrange(3))]
        for due, ack in acks:
            if due == frame:
                arq.acknowledge(ack, sent)
        acks = [each for each in acks if each[0] > frame]
        if arq.idle:
            return
    raise AssertionError("it never ended")


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30))))
def test_ranges_are_a_set(pairs):
    ranges, places = Ranges(), set()
    for start, end in pairs:
        assert ranges.covers(start, end) == (set(range(start, end)) <= places)
        ranges.add(start, end)
        places |= set(range(start, end))
    assert {p for gap in ranges.gaps(25) for p in range(*gap)} == set(range(25)) - places


@given(st.integers(0, 30_000), st.integers(0, 999), st.floats(0, 0.6))
def test_a_file_is_confirmed_when_all_of_it_has_come(size, seed, loss):
    data, copy, ranges = random.Random(seed).randbytes(size), bytearray(size), Ranges()
    sender = FileSender(io.BytesIO(data), 300, confirmed=True)

    def take(run, _):
        for payload in map(bytes, run):
            (last, start), piece = divmod(int.from_bytes(payload[:5], "big"), 1 << 39), payload[5:]
            copy[start : start + len(piece)] = piece
            ranges.add(start, start + len(piece) + last)

    exchange(sender, take, ranges, seed, loss)
    assert sender.complete and not sender.missing() and copy == data
    assert loss or sender.lost_packets == 0


@given(
    st.lists(st.integers(0, 2000), max_size=30),
    st.integers(0, 999),
    st.floats(0, 0.6),
    st.sampled_from([None, 0.05, 0.3]),
)
def test_records_come_in_order_and_once_and_all_of_them_but_for_a_deadline(
    sizes, seed, loss, deadline
):
    records = [random.Random(index).randbytes(size) for index, size in enumerate(sizes)]
    sender, receiver, came = RecordSender(lambda _: None, deadline), RecordReceiver(), []
    for record in records:
        sender.add(record, 0)

    def take(run, time):
        assert time <= (deadline or time)
        came.extend(receiver.add(run))

    exchange(
        sender,
        take,
        receiver.ranges,
        seed,
        loss,
        lambda _: came.extend(receiver.skip_to(sender.floor)),
    )
    numbers = [number for number, _ in came]
    assert numbers == sorted(set(numbers)) and all(records[n] == got for n, got in came)
    assert deadline or len(came) == len(records)


def test_too_much_live_data_still_fills_the_link_with_whole_records():
    sender, receiver, came = RecordSender(lambda _: None, 0.2), RecordReceiver(), []
    for frame in range(500):  # five times what the link carries
        for _ in range(3):
            sender.add(bytes(1200), frame / 100)
        sender.begin_frame(frame / 100)
        came += receiver.skip_to(sender.floor)
        came += receiver.add(sender.take(611, frame))
    assert len(came) > 0.8 * 500 / 2
