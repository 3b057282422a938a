"""Frames through the virtual radio's impairments, without the scheduler."""

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.fading import Fading
from gnuradio.ftnslp.channels.front_end import FrontEnd
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.channels.simulator import WaveformChannel
from gnuradio.ftnslp.mac.csi_collector import Collector
from gnuradio.ftnslp.mac.receiver import MacReceiver, Payloads
from gnuradio.ftnslp.mac.transmitter import MacTransmitter
from gnuradio.ftnslp.phy.frames.v2 import FormatV2
from gnuradio.ftnslp.phy.frames.versions import frame_format
from gnuradio.ftnslp.phy.sounding import Measurement, NoiseMeter
from gnuradio.ftnslp.phy.synchroniser import FrameSynchroniser, Payload, Training
from gnuradio.ftnslp.precoding.csi_schedule import Estimate
from gnuradio.ftnslp.waveform.interpolation import Interpolator
from hypothesis import given
from hypothesis import strategies as st

LINK = ftnslp.Link(
    users=2, antennas=2, subcarriers=16, lookahead=16, nyquist_period=1.25e-6, frame_symbols=4096
)
CYCLIC = LINK.replace(padding="cyclic", subcarriers=1024, frame_symbols=4400)
PATHS = ftnslp.random_channel(LINK, seed=4)
both_versions = pytest.mark.parametrize("link", [LINK, CYCLIC], ids=["zero", "cyclic"])


def frames_for(link, count=1, paths=PATHS, size=200, run=7):
    transmitter, bursts = MacTransmitter(link, print, run=run), []
    if paths:
        transmitter.set_csi(Estimate(ftnslp.equivalent_taps(link, paths)))
    for number in range(count):
        queue = transmitter.queues[0]  # as a Framer does it
        queue.add_payload(bytes([number]) * size)
        bursts.append(transmitter.frame(0).waveforms)
    return np.concatenate(bursts, axis=1)


def heard(link, waveforms, paths=PATHS, **faults):
    channel = WaveformChannel(Fading(link, paths), np.zeros(1))
    air = channel.push(np.pad(waveforms, ((0, 0), (0, 12000))))[0]
    return FrontEnd(link, Impairments(**{"snr_db": 35} | faults), 0, 1).push(air)[0]


def parts(finder, samples, cuts=()):
    found = [part for piece in np.split(samples, cuts) for part in finder.push(piece)]
    return found + list(finder.push(samples[:0], last=True))


def find(link, samples, cuts=(), kind=Payload):
    return [
        part for part in parts(FrameSynchroniser(link, 0), samples, cuts) if isinstance(part, kind)
    ]


def numbers(link, samples):
    runs = [p.rows for p in parts(MacReceiver(link, 0), samples) if isinstance(p, Payloads)]
    return [row[0] for rows in runs for row in rows]


@both_versions
@pytest.mark.parametrize(("cfo_hz", "sfo_ppm"), [(10e3, 5), (-14e3, -60), (50e3, 20), (-110e3, 0)])
@pytest.mark.parametrize("level", [1e-6, 1e4])
def test_offsets_are_found_at_any_level(link, level, cfo_hz, sfo_ppm):
    samples = level * heard(link, frames_for(link, 2), cfo_hz=cfo_hz, sfo_ppm=sfo_ppm)
    first = find(link, samples)[0]
    assert numbers(link, samples) == [0, 1]
    assert first.training.carrier_offset == pytest.approx(cfo_hz, abs=30)
    assert first.drift * 1e6 == pytest.approx(
        sfo_ppm, abs=2.5 if link is LINK else 3.5
    )  # fewer pilots


@pytest.mark.parametrize("antennas", [1, 3, 4, 8, 16])
@pytest.mark.parametrize("channel", ["flat", "exponential"])
def test_a_large_carrier_offset_is_not_mistaken_for_other_antennas(antennas, channel):
    link = CYCLIC.replace(users=1, antennas=antennas, frame_symbols="auto")
    paths = ftnslp.random_channel(link, channel)
    paths = ftnslp.Paths(paths.gains * antennas**0.5 / np.linalg.norm(paths.gains), paths.delays)
    for cfo_hz in (0, 50e3, -63e3, 200e3):
        samples = heard(link, frames_for(link, 1, None), paths, cfo_hz=cfo_hz, snr_db=15)
        (training,) = find(link, samples, kind=Training)
        assert (
            training.carrier_offset == pytest.approx(cfo_hz, abs=200)
            and training.signal_field.run == 7
        )


@both_versions
def test_an_offset_beyond_the_range_and_another_sounding_are_named(link):
    sent = frames_for(link, 3)
    for theirs, cfo_hz, named in [
        (link, 300e3, "carrier offset is beyond ±250000 Hz: correct"),
        (link.replace(sounding_taps=48), 0, "sounding_taps differ"),
    ]:
        receiver = MacReceiver(theirs, 0)
        assert not parts(receiver, heard(link, sent, cfo_hz=cfo_hz)) and named in receiver.status()


def test_a_receiver_tells_the_versions_apart():
    links = [CYCLIC, LINK.replace(subcarriers=32), CYCLIC.replace(subcarriers=300)]
    links = [link.replace(frame_symbols=4400) for link in links]
    samples = heard(LINK, np.hstack([frames_for(link, 2) for link in links]))
    assert numbers(links[0], samples) == numbers(links[1], samples) == [0, 1] * 3


def test_a_frame_of_a_later_version_is_refused_by_name(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(FormatV2, "version", 4)
        samples = heard(CYCLIC, frames_for(CYCLIC))
    with pytest.raises(ValueError, match="version 4"):
        find(CYCLIC, samples)


@pytest.mark.parametrize("fec", [False, True])
def test_a_frame_grows_to_hold_a_packet(fec):
    link = CYCLIC.replace(fec=fec)
    assert numbers(link, heard(link, frames_for(link, 2, size=9000))) == [0, 1]


def test_automatic_frames_are_sized_in_time():
    for rate, shortest, longest in [(12.5e6, 9, 11), (1e6, 9, 11), (250e3, 10, 15)]:
        link = CYCLIC.replace(frame_symbols="auto", nyquist_period=1.25 / rate)
        sent = frames_for(link, paths=ftnslp.random_channel(link))
        assert shortest < 1e3 * sent.shape[1] / link.waveform_rate < longest


@given(
    st.floats(-20, 20),
    st.sampled_from([0.5, 0.37, 1, 2, 2.000003, 2.016]),
    st.integers(0, 400),
    st.booleans(),
)
def test_the_polyphase_filter_is_its_sum(start, step, length, whole):
    def response(lags):
        return np.maximum(0, 1 - np.abs(lags) / 6.5)

    signal = complex_normal(np.random.default_rng(length), (length,))
    times = (round(start) if whole else start) + step * np.arange(300)
    found = Interpolator(response, 6.5, 4096).along(signal, times[0], step, 300)
    np.testing.assert_allclose(
        found, response(times[:, None] - np.arange(length)) @ signal, atol=1e-3
    )


@both_versions
@pytest.mark.parametrize(
    "settings",
    [
        {"sample_rate": 2.7183e6},
        {"alpha": 1, "constellation": "16qam", "fec": True},
        {"alpha": 1, "beta": 0.8, "constellation": "8psk"},
        {"lookahead": 0, "constellation": "bpsk"},
    ],
)
def test_other_links_and_any_cuts(link, settings):
    link = link.replace(**settings)
    samples = heard(link, frames_for(link, 2), snr_db=40)
    whole, pieces = find(link, samples), find(link, samples, np.arange(1, len(samples), 777))
    assert numbers(link, samples) == [0, 1]
    np.testing.assert_array_equal(whole[1].symbols, pieces[1].symbols)


@both_versions
def test_every_frame_peaks_at_the_back_off(link):
    link = link.replace(peak_backoff_db=6)
    for burst in np.split(frames_for(link, 3), 3, axis=1):
        assert 0.5 < np.abs(burst).max() <= 10 ** (-6 / 20)


def test_known_samples_are_interference_that_the_precoder_knows():
    # An echo so late that the sounding's falls on the first pilots and the header.
    link = LINK.replace(lookahead=0, guard=3, delay=12, sounding_taps=128)
    echo = ftnslp.Paths(np.stack([np.eye(2), 0.6 * np.eye(2)], axis=2), [0, 60e-6])
    (frame,) = find(link, heard(link, frames_for(link, 1, echo), echo, snr_db=60))
    first = frame.symbols[:40]
    assert min(np.abs(first.real).min(), np.abs(first.imag).min()) > 0.6


def test_guard_and_delay_may_change_from_frame_to_frame():
    timings = [(0, 11), (9, 20), (4, 14), (0, 12)]
    bursts = [frames_for(LINK.replace(guard=guard, delay=delay)) for guard, delay in timings]
    samples = heard(LINK, np.concatenate(bursts, axis=1))
    assert [frame.guard for frame in find(LINK, samples)] == [0, 9, 4, 0]
    assert numbers(LINK, samples) == [0] * 4


@both_versions
@pytest.mark.parametrize("faded", [0, 1])
def test_detection_survives_a_dead_antenna(link, faded):
    sounding = frames_for(link, paths=None)
    sounding[faded] = 0
    (training,) = find(link, heard(link, sounding, snr_db=8), kind=Training | Payload)
    assert (training.signal_field is None) == (link is LINK)


@both_versions
@pytest.mark.parametrize("place", [0.02, 0.08, 0.2, 0.9])
def test_the_frame_after_lost_samples_is_whole(link, place):
    samples, size = heard(link, frames_for(link, 4)), frame_format(link).samples
    cut = find(link, samples)[1].training.sample + int(place * size)
    found = numbers(link, np.delete(samples, np.s_[cut : cut + 333]))
    assert found in ([0, 2, 3], [0, 1, 2, 3])


def test_noise_tones_and_silence_are_no_frame():
    noise = complex_normal(np.random.default_rng(0), (2_000_000,))
    tone = np.exp(0.3j * np.arange(100_000))
    samples = np.concatenate(
        [noise, 0 * tone, tone, 5 + noise[:100_000], np.nan * tone, 1e38 * tone]
    )
    assert not find(LINK, samples, kind=Training)


def test_the_estimate_is_the_channel_up_to_a_delay_and_a_gain():
    (found,) = find(LINK, heard(LINK, frames_for(LINK, paths=None), cfo_hz=9e3), kind=Training)
    report = NoiseMeter(0).measurement(found.taps, found.noise)
    measured, true = (
        np.fft.fft(h, 64) for h in (report.taps, ftnslp.equivalent_taps(LINK, PATHS)[0])
    )
    delays = np.exp(2j * np.pi * np.outer(np.arange(0, 64, 0.01), np.fft.fftfreq(64)))
    likeness = np.abs(delays @ np.sum(measured * true.conj(), axis=0)).max()
    assert likeness / np.linalg.norm(measured) / np.linalg.norm(true) > 0.999


def test_the_collector_leaves_out_silent_and_stale_users_and_refuses_bad_reports():
    collector, taps = Collector(frame_format(LINK), stale_frames=3), np.eye(2, 64, 24)

    def served():
        return collector.csi().taps.any(axis=(1, 2)).tolist()

    collector.add(Measurement(1, taps, 1e-4))
    for bad, cause in [
        (Measurement(2, taps, 1e-4), "user"),
        (Measurement(0, taps[:, :9], 1e-4), "shape"),
        (Measurement(0, taps * np.nan, 1e-4), "NaN"),
        (Measurement(0, taps, 0), "noise"),
        (Measurement(0, taps * 1e30, 1e-4), "implausible taps"),
    ]:
        with pytest.raises(ValueError, match=cause):
            collector.add(bad)
    assert served() == [False, True]
    for _ in range(3):
        collector.add(Measurement(0, 50 * taps, 0.25))
    assert served() == [True, True]
    np.testing.assert_allclose(*collector.csi().taps)  # the receivers' gains do not matter
    collector.add(Measurement(0, taps, 1e-4))
    assert served() == [True, False]
    assert [collector.tick() for _ in range(4)] == [False, False, False, True]
    assert served() == [False, False]
