"""The two ends of a file transfer, with no radio between: what is called whole is right."""

import errno
import io
import os
import random

import numpy as np
import pytest
from gnuradio.ftnslp.mac.arq.files import FileSender
from gnuradio.ftnslp.mac.file_transfer import Receiving
from gnuradio.ftnslp.mac.receiver import MacReceiver
from gnuradio.ftnslp.mac.reports import Report
from gnuradio.ftnslp.mac.user_context import UserContext
from gnuradio.ftnslp.phy.frames.versions import frame_format
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import PACKET_LINK

ALONE = PACKET_LINK.replace(users=1, antennas=1, frame_symbols=6000)
LINKS = {
    1: ALONE.replace(padding="zero", subcarriers=32, adaptive=False),
    2: ALONE.replace(adaptive=False),
    3: ALONE,
}
VERSIONS = pytest.mark.parametrize("version", LINKS)


class Sender:
    def __init__(self, version, file, run=0):
        self.frames, self.run, self.number, self.said = frame_format(LINKS[version]), run, 0, []
        self.context = UserContext(self.frames, 0, None, self.said.append)
        file = io.BytesIO(file) if isinstance(file, bytes) else file
        self.arq = self.context.queue.arq = FileSender(file, 200, True, self.frames.file_kind)
        self._served = False

    def frame(self):
        """The run if the frame names it, the header as it is on the air, and the packets."""
        frames, self.number = self.frames, self.number + 1
        run = self.run if frames.describes_itself else None
        self.arq.begin_frame(0)
        if not self._served:
            return run, None, []
        mcs = frames.unadapted_mcs([True])
        packets = self.context.pack(frames.describe(self.number, frames.slots(0), mcs=mcs), 0)
        header = frames.unpack_header(frames.pack_header(packets.header), self.number)
        rows = [row for each in packets.runs for row in each]
        return run, header, list(enumerate(rows, packets.sequence))

    def hear(self, run, ack):
        if run in (None, self.run) and self.context.follows(ack, self.number, 8):
            self._served = True
            self.context.hear(Report(None, ack))


class Receiver(Receiving):
    def __init__(self, version, folder):
        self.said, self.path = [], folder / "user0.bin"
        folder.mkdir(exist_ok=True)
        super().__init__(MacReceiver(LINKS[version], 0), folder, self.said.append)

    def take(self, run, header, packets):
        """Returns the report that it makes of the frame's sounding, before it reads the data."""
        delivery = self.receiver.delivery
        delivery.packets.follow(run)
        report = run, delivery.ack()
        if header:
            list(delivery.begin(header))
            for sequence, row in packets:
                for payloads in delivery.add(sequence, row[None]):
                    self.add(payloads)
            delivery.end()
        return report


def exchange(sender, *receivers, frames=3000, spoil=lambda frame: frame):
    for _ in range(frames):
        frame = spoil(sender.frame())
        for receiver in receivers:
            sender.hear(*receiver.take(*frame))
        if sender.arq.idle:
            break


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


EVENTS = st.sampled_from(["restart", "other file", "replace", "second", "kill first", "outage"])


@VERSIONS
@settings(max_examples=60)
@example(21446581, 0, [(6, "restart")])  # the new run believes an acknowledgement of the old one
@given(st.integers(0, 2**32), st.floats(0, 0.5), st.lists(st.tuples(st.integers(0, 25), EVENTS)))
def test_what_is_called_whole_is_right_and_a_working_link_ends(
    tmp_path_factory, version, seed, loss, events
):
    rng, root, sent, everyone = random.Random(seed), tmp_path_factory.mktemp("ends"), [], []

    def new_sender(data=None):
        size = rng.choice([0, 1, 200, 9000, 9000, 30_000])
        sent.append(rng.randbytes(size) if data is None else data)
        return Sender(version, sent[-1], len(sent))

    def new_receiver():
        everyone.append(Receiver(version, root / str(len(everyone))))
        return everyone[-1]

    def step(lost=loss):
        run, header, packets = sender.frame()
        for receiver in receivers:
            came = [each for each in packets if rng.random() >= lost]
            report = receiver.take(run, header if rng.random() >= lost else None, came)
            copies = rng.choice([1, 1, 2]) * (rng.random() >= lost)
            on_the_way.extend([rng.randrange(4), report] for _ in range(copies))
        for each in on_the_way:
            each[0] -= 1
            if each[0] == -1:
                sender.hear(*each[1])
        on_the_way[:] = [each for each in on_the_way if each[0] >= 0]
        stored = [each.path.read_bytes() for each in everyone if each.path.exists()]
        assert all(data in sent for data in stored)
        assert not sender.arq.complete or sent[-1] in stored

    sender, receivers, on_the_way = new_sender(), [new_receiver()], []
    for frames, event in events[:6]:
        for _ in range(frames):
            step(1 if event == "outage" else loss)
        if event in ("restart", "other file"):
            sender = new_sender(sent[-1] if event == "restart" else None)
            for _ in range(rng.randrange(12)):  # so that its first frames may go unnoticed
                run, _, _ = sender.frame()
                sender.hear(*receivers[0].take(run, None, []))
        elif event != "outage":
            kept = {"replace": [], "second": receivers[:1], "kill first": receivers[1:]}[event]
            receivers = kept if kept and event == "kill first" else [*kept, new_receiver()]
    for _ in range(3000):
        # An `rx` that has stored an earlier run's file ends, and the next is started.
        receivers = [
            each
            for each in receivers
            if not each.file.complete or each.path.read_bytes() == sent[-1]
        ] or [new_receiver()]
        step()
        if sender.arq.complete:
            break
    for each in everyone:
        each.close()
    assert sender.arq.complete


@pytest.mark.parametrize("change", ["truncate", "rewrite", "rewrite and put the time back"])
def test_a_file_that_changes_is_not_delivered(tmp_path, change):
    (path := tmp_path / "sent").write_bytes(noise(100_000))
    os.utime(path, (1, 1))
    with path.open("rb") as file:
        sender, receiver = Sender(3, file), Receiver(3, tmp_path / "out")
        exchange(sender, receiver, frames=10)
        with path.open("r+b") as writer:
            writer.truncate(50_000) if change == "truncate" else writer.write(noise(100_000, 1))
        if "time" in change:
            os.utime(path, (1, 1))
        exchange(sender, receiver)
    assert sender.arq.changed and sender.arq.idle and not sender.arq.complete
    assert not receiver.close()["complete"] and not receiver.path.exists()


def test_a_file_that_is_only_renamed_is_delivered(tmp_path):
    (path := tmp_path / "sent").write_bytes(noise(30_000))
    with path.open("rb") as file:
        sender, receiver = Sender(3, file), Receiver(3, tmp_path)
        exchange(sender, receiver, frames=10)
        path.rename(tmp_path / "moved")
        exchange(sender, receiver)
    assert sender.arq.complete and receiver.path.read_bytes() == noise(30_000)


@VERSIONS
@pytest.mark.parametrize("call", ["pwrite", "fsync"])
def test_a_full_disk_fails_both_ends(tmp_path, monkeypatch, version, call):
    def full(descriptor, data=b"", place=10**6, write=os.pwrite):
        if place + len(data) > 65_536:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, data, place)

    monkeypatch.setattr(os, call, full)
    sender, receiver = Sender(version, noise(66_000)), Receiver(version, tmp_path)
    with pytest.raises(OSError, match=r"No space.*user0\.bin\.partial"):
        exchange(sender, receiver)
    delivery = receiver.receiver.delivery
    for _ in range(20):  # even if its reports went on, with every piece in them
        sender.frame(), sender.hear(None, delivery.ack())
    assert not sender.arq.complete and not receiver.close()["complete"]
    assert not receiver.path.exists()


def test_a_restart_that_version_1_does_not_notice_is_caught_by_the_digest(tmp_path):
    receiver = Receiver(1, tmp_path)
    exchange(Sender(1, noise(50_000)), receiver, frames=3)
    old, sender = receiver.receiver.delivery.ack().next, Sender(1, noise(50_000, 1))

    def early_ones_lost(frame):
        return frame if frame[1] and frame[1].first >= old else (None, None, [])

    exchange(sender, receiver, spoil=early_ones_lost)
    assert old > 0 and "digest" in receiver.said[0]
    assert sender.arq.complete and receiver.path.read_bytes() == noise(50_000, 1)


@VERSIONS
def test_a_second_receiver_takes_over_once_the_first_has_gone(tmp_path, version):
    sender, first, second = (
        Sender(version, noise(300_000)),
        *(Receiver(version, tmp_path) for _ in "ab"),
    )
    exchange(sender, first, frames=30)
    exchange(sender, first, second, frames=60)
    assert "two receivers" in sender.said[0] and first.file.received_bytes > 50_000
    exchange(sender, second)
    assert sender.arq.complete and second.path.read_bytes() == noise(300_000)
    assert first.close()["file"].endswith(".partial")


@VERSIONS
@pytest.mark.parametrize("place", [476 << 30, 5 << 20, 3000, (1 << 39) + 100], ids=hex)
def test_a_wild_piece_does_no_harm(tmp_path, version, place):
    sender, receiver = Sender(version, noise(30_000)), Receiver(version, tmp_path)

    def with_wild_piece(frame):
        if sender.number == 3:
            wild = np.frombuffer(place.to_bytes(5, "big") + noise(200, 1), np.uint8)
            frame[2][-1] = frame[2][-1][0], wild
        assert all(each.stat().st_size < 6 << 20 for each in tmp_path.iterdir())
        return frame

    exchange(sender, receiver, spoil=with_wild_piece)
    assert sender.arq.complete and receiver.path.read_bytes() == noise(30_000)


def test_files_that_were_there_are_kept_or_named(tmp_path):
    (tmp_path / "user0.bin.partial").write_bytes(b"left")
    said = []
    for data in (b"first", b"second", b"second", b"third"):
        exchange(Sender(3, data), receiver := Receiver(3, tmp_path))
        said += receiver.said
    found = {each.name: each.read_bytes() for each in tmp_path.iterdir()}
    assert found == {"user0.bin": b"third", "user0.bin.old": b"first", "user0.bin.old2": b"second"}
    assert len(said) == 3 and "unfinished" in said[0] and "kept as user0.bin.old2" in said[2]


@pytest.mark.parametrize("version", [1, 2])
def test_a_receiver_of_an_earlier_release_gets_the_pieces_that_it_knows(version):
    sender, receiver = Sender(version, noise(1000)), MacReceiver(LINKS[version], 0)
    sender.hear(None, receiver.delivery.ack())
    _, header, packets = sender.frame()
    assert header.kind == version - 1 and b"".join(
        row[5:].tobytes() for _, row in packets
    ) == noise(1000)
