"""The software radios themselves, through gr-uhd alone: the air, the clocks and the FIFOs."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr, uhd
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.channels.fading import Fading
from gnuradio.ftnslp.channels.front_end import FrontEnd
from gnuradio.ftnslp.channels.impairments import noise_deviation
from gnuradio.ftnslp.channels.traces import Trace
from rehearsing import (
    FREQUENCY,
    LINK,
    Bursts,
    air_folder,
    fitted_tones,
    loud_runs,
    rehearsed,
    run_until,
    set_scene,
    tags_of,
    tones,
)


def usrp(kind, arguments, rate, channels=1, frequency=FREQUENCY):
    stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
    device = kind(f"type=ftnslp,{arguments}", stream)
    device.set_samp_rate(rate)
    for channel in range(channels):
        device.set_center_freq(frequency, channel)
    return device


def now(device):
    return device.get_time_now().get_real_secs()


def host_lead(device):
    """The host's clock less the device's."""
    return min(-now(device) + time.monotonic() for _ in range(50))


def heard(sink, source, samples):
    """What `source` hears of one burst, which must fit the FIFO, and the host's time of that."""
    graph, bursts, kept = gr.top_block(), Bursts(len(samples)), blocks.vector_sink_c()
    sink.start()  # a B210's time jumps at its first start
    rate, start = source.get_samp_rate(), now(sink) + 1
    count = round(samples.shape[1] * rate / sink.get_samp_rate())
    source.set_min_output_buffer(0, 1 << 22)
    connect_all(graph, len(samples), bursts, sink)
    graph.connect(source, kept)
    bursts.add(samples, start)
    start += host_lead(sink)

    def first():
        offset, time = tags_of(kept, "rx_time")[-1]
        return offset + round((start - host_lead(source) - sum(time)) * rate)

    run_until(graph, lambda: kept.tags() and kept.nitems_read(0) > first() + count + 1000)
    return np.array(kept.data()[first() : first() + count]), start


@pytest.mark.parametrize(("rate", "mistuning"), [(2e6, 0), (1.37e6, 20e3), (3.1e6, -300e3)])
@rehearsed("uhd")
def test_a_user_hears_its_row_of_the_channel_at_its_own_rate(rate, mistuning):
    paths = ftnslp.random_channel(LINK, seed=3)
    faults = set_scene(paths, snr_db=30, cfo_hz=7e3, sfo_ppm=100, dc_offset=0.02)
    sent = np.linspace(-450e3, 450e3, 12).reshape(6, 2).T
    sink = usrp(uhd.usrp_sink, "model=b210", 2e6, 2)
    source = usrp(uhd.usrp_source, "model=b210,user=1", rate, 1, FREQUENCY + mistuning)
    samples = heard(sink, source, tones(sent, 2e6, 26000))[0][2000:-2000]

    true_rate, gain = rate * (1 - 100e-6), FrontEnd(LINK, faults, 1, 0).gain
    amplitudes, noise = fitted_tones(samples, [*(sent.ravel() - 7e3 - mistuning), 0], true_rate)
    response = np.sum(
        paths.gains[1, :, None] * np.exp(-2j * np.pi * sent[..., None] * paths.delays), axis=2
    )
    # Each chain has a phase of its own, and all share one delay.
    ratios = amplitudes[:-1].reshape(2, 6) / (0.1 * gain * response)
    np.testing.assert_allclose(np.abs(ratios), 1, atol=0.03)
    steps = ratios[:, 1:] / ratios[:, :-1]
    np.testing.assert_allclose(steps, steps.mean(), atol=0.04)
    assert abs(amplitudes[-1]) == pytest.approx(0.02, rel=0.02)
    assert noise == pytest.approx((gain * noise_deviation(LINK, 30)) ** 2 * rate / 2e6, rel=0.08)


@rehearsed("uhd")
def test_the_channel_fades_as_the_model_says():
    paths = ftnslp.random_channel(LINK, seed=1)
    faults = set_scene(paths, doppler_hz=8)
    epoch = float((air_folder() / "scene.txt").read_text().splitlines()[2].split()[0])
    sink, source = usrp(uhd.usrp_sink, "model=x310", 4e5), usrp(uhd.usrp_source, "user=0", 4e5)
    samples, start = heard(sink, source, np.full((1, 120_000), 0.5))
    places, fading = np.arange(1000, 119_000, 997), Fading(LINK, paths, 8, 0)
    gains = np.array([fading.gains(start - epoch + place / 4e5)[0, 0].sum() for place in places])
    expected = 0.5 * FrontEnd(LINK, faults, 0, 0).gain * gains
    assert np.std(expected) > 0.3 * np.abs(expected).mean()
    turn = np.exp(1j * np.angle(np.vdot(expected, samples[places])))
    np.testing.assert_allclose(samples[places], turn * expected, atol=0.03 * np.abs(expected).max())


@rehearsed("uhd")
def test_converters_clip_and_a_far_carrier_is_not_heard():
    set_scene(ftnslp.Paths(30 * np.eye(2)[..., None], [0]), phase_noise_deg=0)
    sink, burst = usrp(uhd.usrp_sink, "model=b210", 2e6), tones([[1e5]], 2e6, 20000, 0.9)
    near = heard(sink, usrp(uhd.usrp_source, "user=0", 2e6), burst)[0]
    levels = near.astype(np.complex64).view(np.float32) * 2048
    assert (levels == levels.round()).all() and (levels.min(), levels.max()) == (-2048, 2047)
    far = heard(sink, usrp(uhd.usrp_source, "user=0", 2e6, 1, FREQUENCY + 1.8e6), burst)[0]
    assert np.abs(far[1000:]).max() < 0.003


@rehearsed("uhd")
def test_models_round_and_clip_in_silence():
    for model, rate, gain in (
        ("b210", 2.1e6, 89.75),
        ("x310", 200e6 / 95, 31.5),
        ("n310", 125e6 / 60, 65),
    ):
        sink = usrp(uhd.usrp_sink, f"model={model}", 2.1e6, frequency=9e9)
        sink.set_gain(100)
        assert (sink.get_samp_rate(), sink.get_gain()) == (pytest.approx(rate), gain)
        assert sink.get_center_freq() < 6.2e9
    with pytest.raises(RuntimeError, match="model must be"):
        usrp(uhd.usrp_sink, "model=e100", 2e6)


@rehearsed("uhd")
def test_a_b210s_time_jumps_when_two_channels_start():
    sink = usrp(uhd.usrp_sink, "model=b210", 2e6, 2)
    sink.set_time_now(uhd.time_spec(1e6), 0)
    assert sink.get_clock_rate() == 32e6
    sink.start()
    assert (sink.get_clock_rate(), now(sink)) == (16e6, pytest.approx(2e6, abs=1e3))


@rehearsed("uhd")
def test_each_late_packet_and_each_sent_burst_is_reported_on_each_channel():
    sink = usrp(uhd.usrp_sink, "model=n310", 2.5e6, 4)
    graph, bursts, store = gr.top_block(), Bursts(4), blocks.message_debug()
    connect_all(graph, 4, bursts, sink)
    graph.msg_connect(sink, "async_msgs", store, "store")
    sink.set_time_now(uhd.time_spec(100.0), 0)
    bursts.add(np.zeros((4, 3 * 1996)), 50)
    bursts.add(np.zeros((4, 1000)), 101)

    def channels(code):
        events = [pmt.cdr(store.get_message(i)) for i in range(store.num_messages())]
        key = pmt.intern("channel")
        return [pmt.to_uint64(pmt.dict_ref(e, key, e)) for e in events if code in str(e)]

    run_until(graph, lambda: len(channels("burst_ack")) == 4)
    assert channels("time_error") == [0, 1, 2, 3] * 3


@rehearsed("uhd")
def test_a_full_fifo_holds_the_sender_back():
    sink, graph, bursts = usrp(uhd.usrp_sink, "model=b210", 5e3), gr.top_block(), Bursts(1)
    graph.connect(bursts, sink)
    bursts.add(np.zeros((1, 60000)), now(sink) + 90)
    run_until(graph, lambda: sink.nitems_read(0) > 25000)
    assert sink.nitems_read(0) <= 28000


@rehearsed("uhd")
def test_a_receiver_follows_one_transmitter_after_another():
    source, kept, listening = (
        usrp(uhd.usrp_source, "user=0", 5e5),
        blocks.vector_sink_c(),
        gr.top_block(),
    )
    source.set_min_output_buffer(0, 1 << 21)
    listening.connect(source, kept)
    listening.start()
    for number, (model, rate) in enumerate([("x310", 1e6), ("b210", 2e6)]):
        sink, graph, bursts = usrp(uhd.usrp_sink, f"model={model}", rate), gr.top_block(), Bursts(1)
        graph.connect(bursts, sink)
        bursts.add(tones([[5e4]], rate, 20000, 0.5), now(sink) + 0.5)
        run_until(graph, lambda number=number: len(loud_runs(kept.data() or [0] * 64)) > number)
        with pytest.raises(RuntimeError, match="another transmitter"):
            usrp(uhd.usrp_sink, "model=n310", rate).start()
        graph.disconnect_all()
        del sink, graph, bursts
    listening.stop()
    listening.wait()
    lengths = [length for _, length in loud_runs(kept.data())]
    np.testing.assert_allclose(lengths, [10000, 5000], atol=100)


@rehearsed("uhd")
def test_the_amplifier_compresses_as_the_virtual_radios_does():
    faults = set_scene(amplifier_saturation=0.4, amplifier_smoothness=1)
    sink = usrp(uhd.usrp_sink, "model=b210", 2e6, 2)
    source = usrp(uhd.usrp_source, "model=b210,user=0", 2e6)
    samples = heard(sink, source, tones([[1e5], [2e5]], 2e6, 26000, amplitude=0.3))[0][2000:-2000]
    gain = FrontEnd(LINK, faults, 0, 0).gain
    assert np.abs(samples).mean() / gain == pytest.approx(0.3 / 1.25, rel=0.01)


@rehearsed("uhd")
def test_leakage_images_and_the_swap_have_their_sizes():
    faults = set_scene(
        cfo_hz=7e3, tx_leakage_db=-20, tx_image_db=-26, rx_image_db=-17, swap_iq=True
    )
    sink = usrp(uhd.usrp_sink, "model=b210", 2e6, 2)
    source = usrp(uhd.usrp_source, "model=b210,user=0", 2e6)
    samples = heard(sink, source, tones([[1e5], [2e5]], 2e6, 26000, amplitude=0.5))[0][2000:-2000]
    frequencies = np.array([107e3, 7e3, -93e3, -107e3, -7e3, 93e3])
    amplitudes = np.abs(fitted_tones(samples, -frequencies, 2e6)[0][:4])
    carrier = 10 ** (-(LINK.peak_backoff_db + 8) / 20)
    wanted = [0.5, 0.1 * carrier, 0.5 * 10 ** (-26 / 20), 0.5 * 10 ** (-17 / 20)]
    np.testing.assert_allclose(amplitudes / FrontEnd(LINK, faults, 0, 0).gain, wanted, rtol=0.03)


@rehearsed("uhd")
def test_a_trace_plays_as_on_the_virtual_radio():
    times = np.cumsum([0, *np.tile([0.01, 0.016], 4)])
    fading = Fading(LINK, ftnslp.random_channel(LINK, seed=1), 8)
    trace = Trace(np.array([fading.gains(time) for time in times]), fading.delays, times)
    faults = set_scene(trace)
    epoch = float((air_folder() / "scene.txt").read_text().splitlines()[2].split()[0])
    sink, source = usrp(uhd.usrp_sink, "model=x310", 4e5), usrp(uhd.usrp_source, "user=1", 4e5)
    samples, start = heard(sink, source, np.full((1, 120_000), 0.5))
    places = np.arange(1000, 119_000, 997)
    gains = np.array([trace.at(start - epoch + place / 4e5)[1, 0].sum() for place in places])
    expected = 0.5 * FrontEnd(LINK, faults, 1, 0).gain * gains
    assert np.std(expected) > 0.3 * np.abs(expected).mean()
    turn = np.exp(1j * np.angle(np.vdot(expected, samples[places])))
    np.testing.assert_allclose(samples[places], turn * expected, atol=0.03 * np.abs(expected).max())
