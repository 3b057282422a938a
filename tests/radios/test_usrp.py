"""The USRP blocks, through the real gr-uhd and UHD, on the software USRP."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio import blocks, ftnslp, gr, uhd
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.blocks.runtime import failure
from gnuradio.ftnslp.radios import RecordingSink, UsrpSink, UsrpSource, usrp
from gnuradio.ftnslp.radios.usrp_events import UsrpEvents
from rehearsing import (
    FREQUENCY,
    LINK,
    PATIENCE,
    Bursts,
    air_folder,
    rehearsed,
    run_until,
    set_scene,
    stage_or_skip,
    tags_of,
)
from support import COMMAND, ROOT, command


def opened(block, arguments, link=LINK, **settings):
    tuning = {"frequency": FREQUENCY, "gain": 10, "device_args": f"type=ftnslp,{arguments}"}
    return block(link, **tuning | settings)


def bare_sink(arguments, channels=2):
    stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
    sink = uhd.usrp_sink(f"type=ftnslp,{arguments}", stream)
    sink.set_samp_rate(2e6)
    return sink


@pytest.mark.parametrize("block", ["UsrpSink", "UsrpSource"])
@rehearsed("uhd")
def test_a_setting_that_the_radio_cannot_take_is_refused(block):
    usrp.LOCK_TIMEOUT = 0.1
    for arguments, settings, cause in [
        ("model=x310", {"gain": 40}, "gain runs from 0 to 31.5 dB"),
        ("model=b210", {"gain": -1}, "gain runs from 0"),
        ("model=b210", {"frequency": 9e9}, r"tuned to 6\.\d*e\+09 Hz"),
        ("model=b210", {"lo_offset": 1e8}, "or reduce lo_offset"),
        ("model=b210", {"frequency": 6e9, "lo_offset": 2e6}, "made an lo_offset of 0 Hz"),
        ("model=b210", {"antenna": "RX1"}, 'no antenna "RX1": .*TX/RX'),
        ("model=b210", {"clock_source": "mimo"}, 'no clock source "mimo"'),
        ("model=b210", {"time_source": "mimo"}, 'no time source "mimo"'),
        ("model=b210", {"clock_source": "gpsdo"}, "did not lock"),
        ("model=x310,reference=absent", {"clock_source": "external"}, "did not lock.*is connected"),
        ("model=x310,master_clock_rate=190e6", {}, "master clock is 184320000 Hz"),
        ("model=n310", {}, r"makes 1984126\.98413 samples.*give the link that"),
        ("model=n310", {"link": LINK.replace(nyquist_period=1e-2), "fit": True}, "must be from"),
        ("model=b200", {}, "cannot open .* model must be"),
    ]:
        with pytest.raises(ValueError, match=cause):
            opened(getattr(ftnslp.radios, block), arguments, **settings)
    sources = {"clock_source": "external", "time_source": "external", "antenna": "TX/RX"}
    radio = opened(getattr(ftnslp.radios, block), "model=n310", fit=True, lo_offset=2e6, **sources)
    assert radio.link.sample_rate == 125e6 / 63


@rehearsed("uhd")
def test_a_radio_that_cannot_stream_is_an_error_before_the_start():
    with pytest.raises(ValueError, match=r"cannot stream.*40 MHz is over the 30\.72"):
        opened(UsrpSink, "model=b210,master_clock_rate=40e6")
    with pytest.raises(ValueError, match="cannot open channels 0, 1, 2, 3"):
        opened(UsrpSink, "model=x310", LINK.replace(antennas=4))
    with pytest.raises(ValueError, match="2 users, so no user 2"):
        opened(UsrpSource, "user=2")


@rehearsed("uhd")
def test_any_block_that_throws_at_the_start_ends_the_run():
    failure.START_TIMEOUT = 0.5
    graph = gr.top_block()
    connect_all(graph, 2, blocks.null_source(8), bare_sink("master_clock_rate=40e6"))
    with pytest.raises(ftnslp.blocks.BlockError, match="could not start"):
        ftnslp.blocks.run(graph)


@rehearsed("uhd")
def test_the_b210s_clock_has_settled_before_the_flowgraph_starts():
    device = bare_sink("model=b210")  # UHD gives the sink below this same device
    radio, graph = opened(UsrpSink, "model=b210"), gr.top_block()
    assert device.get_clock_rate() == pytest.approx(16e6)
    device.set_time_now(uhd.time_spec(1e6), 0)
    bursts = Bursts(2)
    connect_all(graph, 2, bursts, radio)
    run_until(graph, lambda: True)
    assert device.get_time_now().get_real_secs() == pytest.approx(1e6, abs=1e3)


@rehearsed("uhd")
def test_faults_are_counted_by_the_burst():
    sink, bursts, graph = bare_sink("model=x310"), Bursts(2), gr.top_block()
    events, burst = UsrpEvents(sink, lambda: None), np.zeros((2, 9000))
    connect_all(graph, 2, bursts, sink)
    graph.msg_connect(sink, "async_msgs", events, "in")
    sink.set_time_now(uhd.time_spec(100.0), 0)
    for seconds in 10, 11, 12, 101, 101.01, 101.02:
        events.sent(seconds)
    for seconds in 10, 11, 12, 101, 101.01:
        bursts.add(burst, seconds)
    bursts.add(burst, 101.02, ends=False)
    starved = []

    def done():
        if not starved and sink.get_time_now().get_real_secs() > 101.1:
            events.sent(101.03)
            starved.append(bursts.add(burst, 101.03))
        return events.counts["late_bursts"] >= 4

    run_until(graph, done)
    assert events.counts == {"late_bursts": 4, "underflows": 1, "lost_packets": 0}
    assert events.handled["in"] > 30


@rehearsed("uhd")
def test_the_sink_times_its_bursts_and_reports_the_late():
    device = bare_sink("model=x310")
    radio, bursts, graph = opened(UsrpSink, "model=x310"), Bursts(2), gr.top_block()
    device.set_time_now(uhd.time_spec(2000.0), 0)
    true_now = usrp._now
    usrp._now = lambda device: true_now(device) - 1000
    for _ in range(3):
        bursts.add(np.zeros((2, 9000)))
    connect_all(graph, 2, bursts, radio)
    run_until(graph, lambda: radio._events.handled["in"] >= 3 * 2 * 5)
    assert (radio.faults()["late_bursts"], radio.faults()["underflows"]) == (3, 0)


@rehearsed("uhd")
def test_a_recording_marks_the_frequency_and_each_overflow():
    set_scene(drops_per_second=50)
    radio, graph, kept = opened(UsrpSource, "user=1"), gr.top_block(), blocks.vector_sink_c()
    graph.connect(radio, RecordingSink(LINK, air_folder() / "heard", user=1))
    graph.connect(radio, kept)
    run_until(graph, lambda: len(tags_of(kept, "rx_time")) > 20)
    assert tags_of(kept, "rx_rate")[0] == (0, pytest.approx(2e6))

    import sigmf

    recording = sigmf.fromfile(str(air_folder() / "heard.sigmf-meta"))
    recording.validate()
    captures, times = recording.get_captures()[:5], tags_of(kept, "rx_time")[:5]
    assert captures == [
        {
            "core:sample_start": offset,
            "core:global_index": round((sum(time) - sum(times[0][1])) * 2e6),
            "core:frequency": FREQUENCY,
        }
        for offset, time in times
    ]
    assert (
        np.diff([each["core:global_index"] - each["core:sample_start"] for each in captures]) > 0
    ).all()


@rehearsed("uhd")
def test_a_reader_that_stalls_overflows():
    radio, graph, kept = opened(UsrpSource, "user=0"), gr.top_block(), blocks.vector_sink_c()
    graph.connect(radio, blocks.throttle(8, 5e5), kept)
    run_until(graph, lambda: len(tags_of(kept, "rx_time")) > 1)
    (_, first), (offset, second) = tags_of(kept, "rx_time")[:2]
    assert (sum(second) - sum(first)) * 2e6 - offset > 4e5


@rehearsed("uhd")
def test_the_first_burst_keeps_its_end_on_an_rfnoc_radio():
    radio, bursts, graph = opened(UsrpSink, "model=x310"), Bursts(2), gr.top_block()
    bursts.add(np.zeros((2, 1000)))
    connect_all(graph, 2, bursts, radio)
    deadline = time.monotonic() + 10
    ftnslp.blocks.run(graph, lambda: radio._events.handled["in"] or time.monotonic() > deadline)
    assert radio._events.handled["in"] and not radio.faults()["underflows"]


@pytest.mark.parametrize(
    ("model", "choice"), [("x310", {"subdevice": "B:0"}), ("b210", {"channels": [1]})]
)
@rehearsed("uhd")
def test_a_lab_chooses_its_second_front_end(model, choice):
    single, both = LINK.replace(users=1, antennas=1), uhd.stream_args("fc32", channels=[0, 1])
    for block, kind in ((UsrpSink, uhd.usrp_sink), (UsrpSource, uhd.usrp_source)):
        radio = opened(block, f"model={model}", single, gain=13, **choice)
        other = kind(radio.tuning.device_args, both)  # the same device
        other.set_subdev_spec("A:0 B:0" if model == "x310" else "A:A A:B", 0)
        assert [other.get_gain(channel) for channel in (0, 1)] == [0, 13]


@rehearsed("uhd")
def test_each_channel_has_its_own_settings():
    radio = opened(UsrpSink, "model=n310", fit=True, channels=[3, 1], gain=[10, 13])
    radio.set_gain([11, 14])
    assert [radio._device.get_gain(channel) for channel in (0, 1)] == [11, 14]
    for block, settings, cause in [
        (UsrpSink, {"gain": [1, 2, 3]}, "gain has 3 values, but there are 2 channels"),
        (UsrpSink, {"gain": [10, 40]}, "cannot be 40"),
        (UsrpSink, {"antenna": "TX/RX,RX2"}, 'no antenna "RX2"'),
        (UsrpSink, {"channels": [0, 0]}, "names a channel twice"),
        (UsrpSink, {"channels": [0]}, "channels has 1 values, but there are 2"),
        (UsrpSource, {"channels": [2]}, "cannot open channel 2"),
        (UsrpSink, {"subdevice": "C:0"}, 'subdevice "C:0".*A:0 B:0'),
        (UsrpSink, {"subdevice": "B:0"}, "cannot open channels 0, 1"),
        (UsrpSource, {"stream_args": "otw_format=sc8"}, "cannot stream.*no format sc8"),
    ]:
        with pytest.raises(ValueError, match=cause):
            opened(block, f"model=x310,serial={len(cause)}", **settings)


@rehearsed("uhd")
def test_two_radios_need_a_shared_reference_and_pulse():
    pair, link = "model=x310,addr0=127.0.0.2,addr1=127.0.0.3", LINK.replace(antennas=4)
    for settings in ({}, {"clock_source": "external"}, {"time_source": "external"}):
        with pytest.raises(ValueError, match="2 USRPs must share"):
            opened(UsrpSink, f"{pair},serial={''.join(settings)}", link, **settings)


def test_an_event_that_comes_while_the_process_exits_does_no_harm():
    program = """
from gnuradio import ftnslp, gr
from gnuradio.ftnslp.blocks.chains import connect_all
import ctypes
link = ftnslp.Link(users=2, antennas=2, nyquist_period=1.25e-6)
arguments = "type=ftnslp,model=x310,late_events=1"
radio = ftnslp.radios.UsrpSink(link, frequency=915e6, gain=10, device_args=arguments)
connect_all(graph := gr.top_block(), 2, ftnslp.blocks.Framer(link, frames=3), radio)
ftnslp.blocks.run(graph)
ctypes.pythonapi.Py_IncRef(ctypes.py_object(graph))  # so that it outlives the interpreter
print("whole", end="")
raise SystemExit(3)
"""
    with stage_or_skip() as stage:
        for _ in range(3):
            process = stage.start([sys.executable, "-c", program], stdout=subprocess.PIPE)
            assert process.communicate(timeout=PATIENCE)[0].endswith("whole")
            assert process.returncode == 3


def on_the_air(folder):
    ring = folder / "ring"
    return ring.exists() and np.fromfile(ring, np.int16, offset=1 << 15).any()


@pytest.mark.parametrize("program", ["tx", "example"])
def test_ctrl_c_ends_a_transmitter_whose_bursts_are_queued(program, tmp_path):
    flags = ["--frequency=915e6", "--gain=10", "--device-args=type=ftnslp,model=x310"]
    if program == "tx":
        line = [*COMMAND, "tx", "--radio=uhd", "--users=2", "--antennas=2", "--json", *flags]
    else:
        command("grc", ROOT / "examples/usrp_transmitter_2.grc", "--compile", tmp_path)
        line = [sys.executable, str(tmp_path / "usrp_transmitter_2.py"), *flags]
    with stage_or_skip() as stage:
        process = stage.start(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        try:
            deadline = time.monotonic() + PATIENCE
            while not on_the_air(stage.folder) and process.poll() is None:
                assert time.monotonic() < deadline
                time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            output, log = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert process.returncode == (130 if program == "tx" else 0), log
    assert program != "tx" or json.loads(output)["frames"] > 0


@rehearsed("uhd")
def test_gain_and_frequency_change_while_it_runs_and_a_bad_one_changes_nothing():
    for kind in (ftnslp.radios.UsrpSink, ftnslp.radios.UsrpSource):
        radio = kind(LINK, frequency=FREQUENCY, gain=10, device_args="type=ftnslp,model=x310")
        device, last = radio._device, radio._channels - 1
        for name, value in [("gain", 20), ("frequency", 2.4e9), ("gain", 40), ("frequency", 9e9)]:
            ftnslp.blocks.retune(radio, name, value)
        assert device.get_gain(last) == 20
        assert device.get_center_freq(last) == pytest.approx(2.4e9, abs=1)


@rehearsed("uhd")
def test_a_link_on_usrps_goes_on_after_an_unlock_and_a_stop():
    link = LINK.replace(nyquist_period=1e-5, padding="cyclic", subcarriers=512, frame_symbols=4000)
    tuning, graph = {"frequency": FREQUENCY, "gain": 10}, gr.top_block()
    sink = ftnslp.radios.UsrpSink(link, device_args="type=ftnslp,model=b210", **tuning)
    source = ftnslp.radios.UsrpSource(link, device_args="type=ftnslp,model=b210,user=0", **tuning)
    transmitter, receiver = (
        ftnslp.blocks.PacketTransmitter(link),
        ftnslp.blocks.PacketReceiver(link),
    )
    connect_all(graph, 2, transmitter, sink)
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "feedback", transmitter, "feedback")
    graph.start()
    for steps in [(graph.lock, graph.unlock), (graph.stop, graph.wait, graph.start), ()]:
        served, deadline = receiver.synchroniser.served_frames, time.monotonic() + 30
        while receiver.synchroniser.served_frames < served + 10:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        for step in steps:
            step()
    graph.stop()
    graph.wait()
