"""The SoapySDR blocks, through the real gr-soapy and SoapySDR, on the software device."""

import numpy as np
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.channels.front_end import FrontEnd
from gnuradio.ftnslp.radios import SoapySink, SoapySource
from rehearsing import (
    FREQUENCY,
    LINK,
    Bursts,
    fitted_tones,
    loud_runs,
    rehearsed,
    run_until,
    set_scene,
    tags_of,
    tones,
)


def opened(block, arguments, link=LINK, **settings):
    tuning = {"frequency": FREQUENCY, "gain": 10, "device_args": f"driver=ftnslp,{arguments}"}
    return block(link, **tuning | settings)


@pytest.mark.parametrize(("model", "rate"), [("rtlsdr", 2e6), ("pluto", 2083334)])
@rehearsed("soapy")
def test_both_channels_of_a_burst_reach_a_receiver_at_its_own_rate(model, rate):
    faults = set_scene(ftnslp.Paths(np.array([[1, 0.5], [0, 0]])[..., None], [0]), sfo_ppm=0)
    sink = opened(SoapySink, "model=lime", lo_offset=1e6)
    source = opened(SoapySource, f"model={model}", fit=True)
    graph, bursts, kept = gr.top_block(), Bursts(2), blocks.vector_sink_c()
    connect_all(graph, 2, bursts, sink)
    graph.connect(source, kept)

    def whole_bursts():  # a busy host may break one up, and then another is sent
        samples = np.array(kept.data() or [0] * 64)
        runs = [run for run in loud_runs(samples) if abs(run[1] - 8000 * rate / 2e6) < 100]
        bursts.add(tones([[1e5], [-3e5]], 2e6, 8000, 0.5))
        return [samples[first + 200 : first + length - 200] for first, length in runs]

    run_until(graph, whole_bursts)
    amplitudes, rest = fitted_tones(whole_bursts()[0], [1e5, -3e5], rate)
    gain = FrontEnd(LINK, faults, 0, 0).gain
    np.testing.assert_allclose(np.abs(amplitudes), [0.5 * gain, 0.25 * gain], rtol=0.01)
    assert rest < 1e-6
    assert source.link.waveform_rate == pytest.approx(rate) and sink.link is LINK
    assert tags_of(kept, "rx_rate")[0] == (0, rate)
    assert tags_of(kept, "rx_freq")[0] == (0, FREQUENCY)


@rehearsed("soapy")
def test_a_source_picks_a_rate_that_suits_the_link():
    for period, rate in (1e-5, 250e3), (8e-6, 300e3), (4e-6, 900_001), (5e-7, 3200e3):
        link = LINK.replace(nyquist_period=period)
        assert opened(SoapySource, "model=rtlsdr", link, fit=True).link.waveform_rate == (
            pytest.approx(rate)
        )


@pytest.mark.parametrize(("arguments", "most"), [("", 8192), ("bufflen=1024", 512)])
@rehearsed("soapy")
def test_an_rtl_sdr_opens_at_the_links_rate_and_delivers_a_few_ms_at_a_time(arguments, most):
    source = opened(SoapySource, "model=rtlsdr", **{"stream_args": arguments} if arguments else {})
    graph, kept = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, kept)
    run_until(graph, lambda: kept.nitems_read(0) > 2e5)
    assert source._device.get_sample_rate(0) == 2e6 and source._device.max_noutput_items() <= most


@rehearsed("soapy")
def test_lo_offset_moves_the_oscillator():
    radio = opened(SoapySink, "model=lime", lo_offset=1e6)
    radio.set_frequency(433e6)
    assert [radio._device.get_frequency(1, part) for part in ("RF", "BB")] == [434e6, -1e6]


@rehearsed("soapy")
def test_an_overflow_is_marked():
    set_scene(drops_per_second=50)
    graph, kept = gr.top_block(), blocks.vector_sink_c()
    graph.connect(opened(SoapySource, "model=rtlsdr", fit=True), kept)
    run_until(graph, lambda: kept.nitems_read(0) > 1e6)
    assert len(tags_of(kept, "rx_rate")) > 1  # a radio with no clock has no rx_time to give


@rehearsed("soapy")
def test_a_setting_that_the_radio_cannot_take_is_refused():
    fast = LINK.replace(nyquist_period=1e-7)
    for block, arguments, settings, cause in [
        (SoapySource, "model=rtlsdr", {"gain": 60}, "gain runs from 0 to 49.6 dB"),
        (SoapySink, "model=lime", {"gain": 70}, "gain runs from 0 to 64 dB"),
        (SoapySource, "model=rtlsdr", {"frequency": 2.4e9}, r"tuned to 1\.764e\+09"),
        (SoapySource, "model=pluto", {}, "makes 2083334 samples.*give the link that"),
        (SoapySource, "model=rtlsdr", {"link": fast, "fit": True}, "makes 3200000 .* must be from"),
        (SoapySource, "model=pluto", {"antenna": "B"}, 'no antenna "B"'),
        (SoapySource, "model=pluto", {"clock_source": "external"}, "no clock source"),
        (SoapySource, "model=pluto", {"lo_offset": 1e6}, "lo_offset needs"),
        (SoapySource, "model=pluto", {"channels": [1]}, "only for UHD"),
        (SoapySource, "model=pluto", {"stream_args": "speed=1"}, "cannot open.*speed"),
        (SoapySource, "model=pluto,user=5", {}, "cannot stream.*no user 5"),
        (SoapySink, "model=rtlsdr", {}, "cannot open.*channels"),
        (SoapySink, "model=lime", {"link": LINK.replace(antennas=4)}, "cannot open.*channels"),
    ]:
        with pytest.raises(ValueError, match=cause):
            opened(block, arguments, **settings)


@rehearsed("soapy")
def test_gain_and_frequency_change_and_a_bad_one_changes_nothing():
    for block, model in [(SoapySink, "lime"), (SoapySource, "rtlsdr")]:
        radio = opened(block, f"model={model}", fit=True)
        for name, value in [("gain", 20), ("frequency", 433e6), ("gain", 99), ("frequency", 9e9)]:
            ftnslp.blocks.retune(radio, name, value)
        last = radio._channels - 1
        assert radio._device.get_gain(last) == pytest.approx(20, abs=1)
        assert radio._device.get_frequency(last) == 433e6
