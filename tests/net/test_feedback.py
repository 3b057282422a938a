"""The feedback link: who is heard, and what the parser makes of any bytes."""

import contextlib
import io
import socket
import stat
import time

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.io.key_file import read_key, write_key
from gnuradio.ftnslp.mac.arq.sender import Ack
from gnuradio.ftnslp.mac.reports import Report, report_fields, report_from
from gnuradio.ftnslp.mac.transmitter import MacTransmitter
from gnuradio.ftnslp.net import feedback, wire
from gnuradio.ftnslp.net.feedback import ReportListener, ReportSender
from gnuradio.ftnslp.phy.sounding import Measurement
from support import free_ports

LINK = ftnslp.Link(
    users=2, antennas=2, padding="cyclic", subcarriers=256, frame_symbols=2000, adaptive=True
)


def report(user=0, run=1, frame=0):
    taps = np.zeros((2, 64), complex)
    taps[user, 24] = 1
    return Report(Measurement(user, taps, 1e-4, run, frame), Ack(7, 0, (0, 5)), (frame, 0.1))


def listener(address, key="", warn=pytest.fail):
    return contextlib.closing(ReportListener(LINK, address, key, pytest.fail, warn))


def heard_once_joined(listen, senders, count, between=lambda: None):
    heard = []
    for _ in range(3000):
        for user, send in senders:
            send(report(user))
        time.sleep(0.01)
        between()
        if len(heard := heard + list(listen())) >= count:
            return heard
    raise AssertionError("nothing was heard")


@pytest.fixture
def key(tmp_path):
    write_key(tmp_path / "key")
    return str(tmp_path / "key")


def test_a_key_is_private_and_is_never_overwritten_or_quoted(key, tmp_path):
    path = tmp_path / "key"
    text = path.read_text()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    with pytest.raises(ValueError, match="exists"):
        write_key(path)
    path.write_text(text[:-9])
    with pytest.raises(ValueError, match="not a key") as error:
        read_key(key)
    assert text[-30:-10] not in str(error.value)
    path.write_text(text.replace("version = 1", "version = 2"))
    with pytest.raises(ValueError, match="version"):
        read_key(key)


def test_only_holders_of_the_key_are_heard(key, tmp_path, monkeypatch):
    address = free_ports()[1]
    write_key(tmp_path / "other")
    strangers = [ReportSender(address), ReportSender(address, str(tmp_path / "other"))]
    with monkeypatch.context() as patch:  # the public key alone lets CURVE's handshake through
        public, (own_public, own_secret) = read_key(key)[0], read_key(tmp_path / "other")
        plain = feedback._Socket
        mine = {feedback.zmq.CURVE_PUBLICKEY: own_public, feedback.zmq.CURVE_SECRETKEY: own_secret}
        mine |= {feedback.zmq.CURVE_SERVERKEY: public}
        patch.setattr(feedback, "_Socket", lambda c, k, o, a: plain(c, k, o | mine, a))
        strangers.append(ReportSender(address))
    with listener(address, key, print) as listen:
        senders = [(0, ReportSender(address, key)), *((1, each) for each in strangers)]
        assert {each.measurement.user for each in heard_once_joined(listen, senders, 60)} == {0}


@pytest.mark.parametrize("keyed", [False, True])
def test_both_ends_say_that_the_keys_differ_and_reports_resume_once_they_agree(key, keyed):
    address, said, heard = free_ports()[1], [], []
    send = ReportSender(address, key * keyed, said.append)
    with listener(address, key * (not keyed), heard.append) as listen:
        for _ in range(3000):
            send(report())
            assert not list(listen())
            if said and heard:
                break
            time.sleep(0.01)
    assert len(said) == len(heard) == 1 and "same key" in said[0] and "same key" in heard[0]
    time.sleep(0.1)  # ZeroMQ lets go of an address on its own thread
    with listener(address, key * keyed) as listen:
        assert heard_once_joined(listen, [(0, send)], 3)


@pytest.mark.parametrize("keyed", [False, True])
def test_a_replay_is_heard_only_without_a_key(key, keyed):
    address, key, tape = free_ports()[1], key * keyed, []
    target = "127.0.0.1", int(address.rpartition(":")[2])
    with listener(address, key, print) as listen, socket.create_server(("127.0.0.1", 0)) as relay:
        send = ReportSender(f"tcp://127.0.0.1:{relay.getsockname()[1]}", key)
        with relay.accept()[0] as near, socket.create_connection(target) as far:

            def pass_on():
                with contextlib.suppress(BlockingIOError):
                    tape.append(data := near.recv(1 << 16, socket.MSG_DONTWAIT))
                    far.sendall(data)
                with contextlib.suppress(BlockingIOError):
                    near.sendall(far.recv(1 << 16, socket.MSG_DONTWAIT))

            heard_once_joined(listen, [(1, send)], 3, pass_on)
        witness = [(0, ReportSender(address, key))]
        heard_once_joined(listen, witness, 20)  # by now the relayed ones are all through
        with socket.create_connection(target) as again:

            def replay():  # at its own pace, as the handshake needs
                with contextlib.suppress(ConnectionError):
                    again.sendall(tape.pop(0) if tape else b"")

            heard = heard_once_joined(listen, witness, len(tape) + 20, replay)
    users = {each.measurement.user for each in heard}
    assert users == ({0} if keyed else {0, 1})


def test_binding_beyond_loopback_with_no_key_warns(key, monkeypatch):
    monkeypatch.setattr(feedback, "_Socket", lambda *_: io.BytesIO())  # nothing is really bound
    warnings = []
    for address in ("tcp://127.0.0.1:1", "tcp://localhost:1", "tcp://[::1]:1", "ipc://x"):
        ReportListener(LINK, address, "", print, warnings.append)
    ReportListener(LINK, "tcp://*:1", key, print, warnings.append)
    assert not warnings
    for address in ("tcp://*:1", "tcp://0.0.0.0:1", "tcp://eth0:1"):
        ReportListener(LINK, address, "", print, warnings.append)
    assert len(warnings) == 3 and "ftnslp key" in warnings[0]


def test_a_flood_is_read_only_so_fast():
    address = "inproc://flood"  # where a report has arrived as soon as it is sent
    with listener(address) as listen:
        send = ReportSender(address)
        heard_once_joined(listen, [(0, send)], 1)
        for _ in range(60):
            send(report())
        assert len(list(listen())) == feedback.REPORTS_PER_FRAME * LINK.users


def test_reports_are_not_kept_for_the_next_transmitter():
    address = free_ports()[1]
    send = ReportSender(address)
    send._out.socket.disable_monitor()
    with send._out.socket.get_monitor_socket(feedback.zmq.EVENT_CONNECT_RETRIED) as retries:
        for user in (0, 1):
            with listener(address) as listen:
                heard = heard_once_joined(listen, [(user, send)], 1)
                assert {each.measurement.user for each in heard} == {user}
                while retries.poll(0):
                    retries.recv_multipart()
            assert retries.poll(60_000)  # the sender has noticed that the listener is gone
            for _ in range(20):
                send(report(user))
        send._out.socket.disable_monitor()


def test_no_bytes_do_worse_than_be_refused():
    rng, transmitter = np.random.default_rng(0), MacTransmitter(LINK, print, run=1)
    transmitter.send(0, bytes(5000))
    refused, rounds = 0, 6000
    for round_ in range(rounds):
        if round_ % 10 == 0:
            assert np.isfinite(transmitter.frame(transmitter.seconds).waveforms).all()
        data = bytearray(wire.serialised(*report_fields(report(round_ % 2, 1, round_ // 10))))
        for _ in range(rng.integers(4)):
            place = rng.integers(min(len(data), 220) if rng.random() < 0.7 else len(data))
            data[place : place + rng.choice([1, 1, 1, 0, 4])] = rng.bytes(1)
        if rng.random() < 0.1:
            del data[rng.integers(len(data)) :]
        try:
            transmitter.hear(report_from(LINK, *wire.parsed(bytes(data))), transmitter.seconds)
        except ValueError:
            refused += 1
    assert rounds / 4 < refused < rounds * 3 / 4
