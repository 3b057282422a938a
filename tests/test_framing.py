"""Frames through the virtual radio's impairments, without the scheduler."""

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.fading import Fading
from gnuradio.ftnslp.channels.front_end import FrontEnd, Impairments
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.channels.simulator import WaveformChannel
from gnuradio.ftnslp.framing.builder import FrameBuilder
from gnuradio.ftnslp.framing.format import FrameFormat
from gnuradio.ftnslp.framing.sounding import Collector, Estimator, Report
from gnuradio.ftnslp.framing.synchroniser import Synchroniser
from gnuradio.ftnslp.packets.multiplex import Demultiplexer, Multiplexer
from gnuradio.ftnslp.packets.packet import Decoder, Encoder
from gnuradio.ftnslp.precoding.live import Estimate

LINK = ftnslp.Link(
    users=2, antennas=2, subcarriers=16, lookahead=16, nyquist_period=1.25e-6, frame_symbols=4096
)
PATHS = ftnslp.random_channel(LINK, seed=4)


def frames_for(link, count=1, paths=PATHS):
    builder = FrameBuilder(FrameFormat(link))
    plan = builder.plan(Estimate(ftnslp.equivalent_taps(link, paths)))
    queue, encoder, bursts = Multiplexer(print), Encoder(link.fec), []
    for number in range(count):
        queue.add(encoder.encode(bytes([number]) * 200))
        bursts.append(builder.build(plan, [queue.pack(number, plan.slots.capacity), b""])[0])
    return np.concatenate(bursts, axis=1)


def heard(link, waveforms, paths=PATHS, **faults):
    channel = WaveformChannel(Fading(link, paths), np.zeros(1))
    air = channel.push(np.pad(waveforms, ((0, 0), (0, 12000))))[0]
    return FrontEnd(link, Impairments(**{"snr_db": 35} | faults), 0, 1).push(air)[0]


def find(link, samples, cuts=()):
    finder = Synchroniser(FrameFormat(link), 0)
    found = [frame for piece in np.split(samples, cuts) for frame in finder.push(piece)]
    return found + finder.push(samples[:0], last=True)


def numbers(link, frames):
    reader, decoder = Demultiplexer(FrameFormat(link), 0), Decoder(link.fec)
    contents = filter(None, (reader.unpack(f.payload.symbols) for f in frames if f.payload))
    packets = filter(None, (decoder.decode(soft) for each in contents for soft in each.packets))
    return [payload[0] for _, payload in packets]


@pytest.mark.parametrize(("cfo_hz", "sfo_ppm"), [(10e3, 5), (-14e3, -60)])
@pytest.mark.parametrize("level", [1e-6, 1e4])
def test_offsets_are_found_at_any_level(level, cfo_hz, sfo_ppm):
    frames = find(LINK, level * heard(LINK, frames_for(LINK, 2), cfo_hz=cfo_hz, sfo_ppm=sfo_ppm))
    assert numbers(LINK, frames) == [0, 1]
    assert frames[0].carrier_offset == pytest.approx(cfo_hz, abs=30)
    assert frames[0].payload.drift * 1e6 == pytest.approx(sfo_ppm, abs=2.5)


@pytest.mark.parametrize(
    "settings",
    [
        {"sample_rate": 2.7183e6},
        {"alpha": 1, "constellation": "16qam", "fec": True},
        {"alpha": 1, "beta": 0.8, "constellation": "8psk"},
        {"lookahead": 0, "constellation": "bpsk"},
    ],
)
def test_other_links_and_any_cuts(settings):
    link = LINK.replace(**settings)
    samples = heard(link, frames_for(link, 2), snr_db=40)
    whole, pieces = find(link, samples), find(link, samples, np.arange(1, len(samples), 777))
    assert numbers(link, whole) == [0, 1]
    np.testing.assert_array_equal(whole[1].payload.symbols, pieces[1].payload.symbols)


def test_every_frame_peaks_at_the_back_off():
    link = LINK.replace(peak_backoff_db=6)
    for burst in np.split(frames_for(link, 3), 3, axis=1):
        assert 0.5 < np.abs(burst).max() <= 10 ** (-6 / 20)


def test_known_samples_are_interference_that_the_precoder_knows():
    # An echo so late that the sounding's falls on the first pilots and the header.
    link = LINK.replace(lookahead=0, guard=3, delay=12, sounding_taps=128)
    echo = ftnslp.Paths(np.stack([np.eye(2), 0.6 * np.eye(2)], axis=2), [0, 60e-6])
    (frame,) = find(link, heard(link, frames_for(link, 1, echo), echo, snr_db=60))
    first = frame.payload.symbols[:40]
    assert min(np.abs(first.real).min(), np.abs(first.imag).min()) > 0.6


def test_guard_and_delay_may_change_from_frame_to_frame():
    timings = [(0, 11), (9, 20), (4, 14), (0, 12)]
    bursts = [frames_for(LINK.replace(guard=guard, delay=delay)) for guard, delay in timings]
    frames = find(LINK, heard(LINK, np.concatenate(bursts, axis=1)))
    assert [frame.payload.guard for frame in frames] == [0, 9, 4, 0]
    assert numbers(LINK, frames) == [0] * 4


@pytest.mark.parametrize("faded", [0, 1])
def test_detection_survives_a_dead_antenna(faded):
    sounding = FrameBuilder(FrameFormat(LINK)).sounding_only()
    sounding[faded] = 0
    (frame,) = find(LINK, heard(LINK, sounding, snr_db=8))
    assert frame.payload is None


@pytest.mark.parametrize("place", [0.02, 0.08, 0.2, 0.9])
def test_the_frame_after_lost_samples_is_whole(place):
    samples, size = heard(LINK, frames_for(LINK, 4)), FrameFormat(LINK).samples
    cut = find(LINK, samples)[1].sample + int(place * size)
    found = numbers(LINK, find(LINK, np.delete(samples, np.s_[cut : cut + 333])))
    assert found in ([0, 2, 3], [0, 1, 2, 3])


def test_noise_tones_and_silence_are_no_frame():
    noise = complex_normal(np.random.default_rng(0), (2_000_000,))
    tone = np.exp(0.3j * np.arange(100_000))
    assert not find(LINK, np.concatenate([noise, 0 * tone, tone, 5 + noise[:100_000], 0 * tone]))


def test_the_estimate_is_the_channel_up_to_a_delay_and_a_gain():
    frame = FrameFormat(LINK)
    (found,) = find(LINK, heard(LINK, FrameBuilder(frame).sounding_only(), cfo_hz=9e3))
    report = Estimator(frame, 0).estimate(found.sounding)
    measured, true = (
        np.fft.fft(h, 64) for h in (report.taps, ftnslp.equivalent_taps(LINK, PATHS)[0])
    )
    delays = np.exp(2j * np.pi * np.outer(np.arange(0, 64, 0.01), np.fft.fftfreq(64)))
    likeness = np.abs(delays @ np.sum(measured * true.conj(), axis=0)).max()
    assert likeness / np.linalg.norm(measured) / np.linalg.norm(true) > 0.999


def test_the_collector_leaves_out_silent_and_stale_users_and_refuses_bad_reports():
    collector, taps = Collector(FrameFormat(LINK), stale_frames=3), np.eye(2, 64, 24)

    def served():
        return collector.csi().taps.any(axis=(1, 2)).tolist()

    collector.add(Report(1, taps, 1e-4))
    for bad, cause in [
        (Report(2, taps, 1e-4), "user"),
        (Report(0, taps[:, :9], 1e-4), "shape"),
        (Report(0, taps * np.nan, 1e-4), "NaN"),
        (Report(0, taps, 0), "noise"),
        (Report(0, taps * 1e30, 1e-4), "proportion"),
    ]:
        with pytest.raises(ValueError, match=cause):
            collector.add(bad)
    assert served() == [False, True]
    for _ in range(3):
        collector.add(Report(0, 50 * taps, 0.25))
    assert served() == [True, True]
    np.testing.assert_allclose(*collector.csi().taps)  # the receivers' gains do not matter
    collector.add(Report(0, taps, 1e-4))
    assert served() == [True, False]
    assert [collector.tick() for _ in range(4)] == [False, False, False, True]
    assert served() == [False, False]
