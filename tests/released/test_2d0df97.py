"""The files that the second release wrote still open, whole, and a user's class still runs."""

import io
import json
import shutil

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.messages import parse_report
from gnuradio.ftnslp.io.key_file import read_key
from gnuradio.ftnslp.io.recordings.reader import Recording
from gnuradio.ftnslp.kernel import phy as native
from gnuradio.ftnslp.mac.arq.files import FileSender
from gnuradio.ftnslp.mac.transmitter import MacTransmitter
from gnuradio.ftnslp.model.constellation import constellation
from gnuradio.ftnslp.phy.convolutional_field import HEADER_SYMBOLS
from gnuradio.ftnslp.phy.frames.versions import frame_format
from gnuradio.ftnslp.phy.mcs import MCS_TABLE
from gnuradio.ftnslp.phy.synchroniser import FrameSynchroniser, Payload
from gnuradio.ftnslp.precoding.csi_schedule import Estimate
from support import ROOT, command, command_json

FOLDER = ROOT / "tests/released/2d0df97"
TEXT = (FOLDER / "every_mode.txt").read_bytes()


def recorded_link(name):
    return ftnslp.Link(**Recording(FOLDER / name).settings)


def stored_pdus(store):
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


@pytest.mark.parametrize("name", ["result.json", "own_result.json"])
def test_a_link_file_and_a_users_class_give_the_results_that_they_gave(name):
    then = json.loads((FOLDER / name).read_text())
    flags = "--config", "link.toml", "--blocks", then["blocks"], "--precoder", then["precoder"]
    now = command_json("loopback", *flags, cwd=FOLDER)
    assert then.pop("link").items() <= now["link"].items() and then.keys() <= now.keys()
    for key in ("guard", "delay", "symbols", "channel_order", "sinr_db"):
        assert now[key] == then[key]
    # Our solver promises the least energy only to within the link's tolerance of 0.01 dB.
    exact = name == "own_result.json"
    assert now["power"] == pytest.approx(then["power"], rel=1e-5 if exact else 3e-3)
    assert now["errors"] == pytest.approx(then["errors"], rel=2e-3 if exact else 0.05)
    assert now["precoder_stats"] == pytest.approx(then["precoder_stats"], rel=1e-5)


def test_a_users_class_sends_frames(tmp_path):
    files, flags = [FOLDER / "every_mode.txt"] * 2, ["--antennas", 3, "--alpha", 0.9]
    own = f"{FOLDER / 'precoder.py'}:Delayed"
    command("transfer", *files, "--out", tmp_path, "--precoder", own, *flags)
    assert (tmp_path / "user1.bin").read_bytes() == TEXT


def test_a_file_in_every_mode(tmp_path):
    flags = "--radio", "file", "--path", FOLDER / "every_mode", "--out", tmp_path
    assert command_json("rx", *flags)["lost_packets"] == 0
    assert (tmp_path / "user0.bin").read_bytes() == TEXT


def test_every_mode_through_the_separate_blocks():
    link, graph = recorded_link("every_mode"), gr.top_block()
    source = ftnslp.radios.RecordingSource(link, FOLDER / "every_mode")
    deframer, decoder = ftnslp.blocks.Deframer(link), ftnslp.blocks.PacketDecoder(link)
    soft, payloads = blocks.message_debug(), blocks.message_debug()
    graph.connect(source, ftnslp.blocks.Synchroniser(link), deframer)
    graph.msg_connect(deframer, "out", decoder, "in")
    graph.msg_connect(deframer, "out", soft, "store")
    graph.msg_connect(decoder, "out", payloads, "store")
    ftnslp.blocks.run(graph)
    assert {facts.get("mode") for facts, _ in stored_pdus(soft)} == {None, *range(14)}
    assert b"".join(bytes(data[5:]) for _, data in stored_pdus(payloads)) == TEXT


@pytest.mark.parametrize(("name", "precoder"), [("frame_v1", "slp"), ("frame_v2", "rzf")])
def test_the_antennas_send_what_they_sent(name, precoder):
    """These two precoders have no tolerance, so their samples are the same to rounding."""
    link, recording = recorded_link(name), Recording(FOLDER / name)
    transmitter = MacTransmitter(link, pytest.fail, run=7, precoder=precoder)
    transmitter.set_csi(Estimate(ftnslp.equivalent_taps(link, recording.paths)))
    transmitter.draw_from([FileSender(io.BytesIO(TEXT[:60]), 680) for _ in range(2)])
    then = recording.read(0, recording.length)
    np.testing.assert_allclose(transmitter.frame(0).waveforms, then, atol=1e-4)


def test_every_mcs_puts_its_packets_on_the_same_symbols():
    link, seen = recorded_link("every_mode"), set()
    samples = np.fromfile(FOLDER / "every_mode.sigmf-data", np.complex64)
    frames, pilots = frame_format(link.replace(frame_version=2)), np.full(4096, -1, np.int32)
    for part in FrameSynchroniser(link, 0).push(samples, last=True):
        signal = part.training.signal_field if isinstance(part, Payload) else None
        if signal and (field := part.field(link, 0)):
            header, runs = field.header, [rows for _, rows in field.packets()]
            packed = frames.pack_header(header)
            data = native.UserData(field.format, packed, header.first, runs, False, pilots, 1000)
            (slots,) = frames.data_search(link, signal).candidates
            labels = native.encode(slots, [data], -1)[0]
            labels = labels[labels >= 0][HEADER_SYMBOLS:] - 1000
            points = constellation(MCS_TABLE[header.mcs].constellation).points
            nearest = np.abs(part.symbols[HEADER_SYMBOLS:, None] - points).argmin(axis=1)
            np.testing.assert_array_equal(labels, nearest)
            seen.add(header.mcs)
    assert seen == set(range(14))


def test_records():
    link, graph, store = recorded_link("records"), gr.top_block(), blocks.message_debug()
    receiver = ftnslp.blocks.PacketReceiver(link)
    samples = np.fromfile(FOLDER / "records.sigmf-data", np.complex64)
    graph.connect(blocks.vector_source_c(np.pad(samples, (0, 200_000))), receiver)
    graph.msg_connect(receiver, "out", store, "store")
    ftnslp.blocks.run(graph)
    found = [(facts["sequence"], bytes(data)) for facts, data in stored_pdus(store)]
    assert found == [(0, TEXT[:3]), (1, b""), (2, TEXT[:300])]


def test_a_report_with_an_acknowledgement():
    message = pmt.deserialize_str((FOLDER / "report.pmt").read_bytes())
    measurement, ack, quality = parse_report(recorded_link("every_mode"), message)
    assert (measurement.run, measurement.frame, quality[0]) == (2024, 20, 19)
    assert (ack.next, ack.edges) == (30, (0, 2896))
    assert np.abs(measurement.taps).argmax() == 12


def test_a_key():
    public = (FOLDER / "link.key.public").read_bytes().strip()
    assert read_key(FOLDER / "link.key")[0] == public


def test_a_sweep_with_a_users_class_resumes_with_all_its_draws(tmp_path):
    shutil.copytree(FOLDER / "sweep", tmp_path, dirs_exist_ok=True)
    assert command_json("sweep", FOLDER / "study.toml", "--out", tmp_path)["resumed_draws"] == 6
