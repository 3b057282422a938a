"""The closed loop where people move, users differ and things go wrong."""

import io

import numpy as np
import pytest
from gnuradio import blocks, channels, ftnslp, gr
from gnuradio.ftnslp.channels.fading import Fading
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.kernel import mac as native
from gnuradio.ftnslp.sim.closed_loop import ClosedLoop, Feedback
from support import PACKET_LINK as LINK

DELAYS = np.exp(2j * np.pi * np.outer(np.arange(-16, 16, 0.002), np.fft.fftfreq(64)))


def closed_loop(size=10**6, link=LINK, paths=None, folder=None, lost=0.0, **faults):
    files = [io.BytesIO(np.random.default_rng(user).bytes(size)) for user in range(link.users)]
    paths, feedback = paths or ftnslp.random_channel(link), Feedback(feedback_loss=lost)
    return ClosedLoop(link, paths, Impairments(**faults), 0, files, 680, folder, print, feedback)


def arrives(loop, size):
    loop.run()
    return not loop.sending.shortfall() and all(
        each.file.close().read_bytes() == np.random.default_rng(user).bytes(size)
        for user, each in enumerate(loop.receivings)
    )


def bytes_by_frame(loop, frames, before=lambda frame: None):
    totals = []
    for frame in range(frames):
        before(frame)
        loop.step()
        totals.append([each.file.received_bytes for each in loop.receivings])
    return np.diff(totals, axis=0, prepend=0)


def sounded_taps(fading, time):
    return np.pad(fading.taps(time)[0], ((0, 0), (0, 64)))[:, :64]


@pytest.mark.parametrize("doppler_hz", [0.5, 2.7, 8])
def test_the_predictor_learns_the_doppler_beats_the_last_sounding_and_knows_its_error(doppler_hz):
    fading = Fading(LINK, ftnslp.random_channel(LINK), doppler_hz)
    rng, shape = np.random.default_rng(0), (2, 64)
    predictor, errors = native.ChannelPredictor(*shape), []

    def error(guess, truth):  # no precoder minds a common gain, phase or delay
        products = np.sum(np.fft.fft(guess) * np.fft.fft(truth).conj(), axis=0) / 64
        likeness = np.abs(DELAYS @ products).max() / np.linalg.norm(guess) / np.linalg.norm(truth)
        return 1 - likeness**2

    for time in np.arange(300) * 0.005:
        heard = sounded_taps(fading, time) * np.exp(2j * np.pi * rng.random())
        heard = heard + 1e-3 * complex_normal(rng, shape)
        predictor.align(heard, 0, 1, 1e-6, time)
        predictor.accept(True)
        native.expect([predictor], later := time + 0.015)
        (_, (claimed,)), truth = native.outlook([predictor], later), sounded_taps(fading, later)
        predicted = native.predict([predictor], [later], [1], 0, 64)[0, 0]
        errors.append([claimed, error(predicted, truth), error(heard, truth), predictor.doppler])
    claimed, real, held, learnt = np.median(errors[50:], axis=0)
    assert real < held / 4 and real / 3 < claimed < 3 * real
    assert doppler_hz / 2 < learnt < 2 * doppler_hz


def test_the_noise_of_the_first_two_soundings_does_not_pass_for_motion():
    still = sounded_taps(Fading(LINK, ftnslp.random_channel(LINK), 0), 0)
    still = still / np.linalg.norm(still)
    rng, noise, errors = np.random.default_rng(0), 3e-3 / still.size, []
    for _ in range(40):
        predictor = native.ChannelPredictor(*still.shape)
        for time in (0, 0.004):  # as a link starts: the first data frame goes 20 ms later
            heard = still + np.sqrt(noise) * complex_normal(rng, still.shape)
            predictor.align(heard, 0, 1, noise, time)
            predictor.accept(True)
        predicted = native.predict([predictor], [0.024], [1], 0, 64)[0, 0]
        errors.append(1 - abs(np.vdot(predicted, still) / np.linalg.norm(predicted)) ** 2)
    assert np.median(errors) < noise * still.size  # no worse than one sounding as it came


@pytest.mark.parametrize(
    "conditions", [{"doppler_hz": 2.7}, {"doppler_hz": 8}, {"snr_db": 12}, {"lost": 0.5}], ids=str
)
def test_every_byte_arrives(tmp_path, conditions):
    assert arrives(closed_loop(40_000, folder=tmp_path, **conditions), 40_000)


def test_frames_shrink_with_the_doppler_and_soundings_with_the_delay_spread():
    def layout(channel, doppler_hz):
        loop = closed_loop(
            paths=ftnslp.random_channel(LINK, channel, paths=24, decay=30), doppler_hz=doppler_hz
        )
        bytes_by_frame(loop, 22)
        return loop.transmitter.recent[-1]

    still, walking = layout("exponential", 0.2), layout("flat", 8)
    assert walking.slots.blocks < 0.7 * still.slots.blocks
    assert walking.training.window < still.training.window


def test_the_rate_follows_the_snr():
    simulators = [
        ftnslp.LinkSimulator(LINK, ftnslp.random_channel(LINK), snr_db=snr)
        for snr in (10, 20, 30, 40)
    ]
    rates = [each.run(0.8).goodput.sum() for each in simulators]
    assert 1.3 * rates[0] < rates[1] < rates[2] / 1.3
    assert rates[3] > 0.9 * rates[2]  # it levels off at α_min, but must not fall


def test_twins_take_turns_and_a_weak_user_leaves_the_other_fast():
    usual = ftnslp.random_channel(LINK)

    def rates(first, second):
        paths = ftnslp.Paths(np.array([first, second]), usual.delays)
        return bytes_by_frame(closed_loop(paths=paths, doppler_hz=0), 50)[20:]

    fair = rates(*usual.gains).mean(axis=0)
    twins = rates(usual.gains[0], usual.gains[0])
    assert not twins.all(axis=1).any() and (twins.mean(axis=0) > 0.4 * fair).all()
    strong, weak = rates(usual.gains[0], usual.gains[1] / 10).mean(axis=0)
    assert strong > 0.5 * fair[0] and weak > 0


def pulse(loop, frame):
    loop.front_ends[1].dc = 1.0 if 20 <= frame < 26 else 0.01


def gain_step(loop, frame):
    loop.front_ends[1].gain *= {20: 4, 30: 1 / 30}.get(frame, 1)


def bad_report(loop, frame):
    for _, report in loop.reports if frame == 20 else ():
        if report.measurement.user == 1:
            report.measurement.taps[:] = 100 * complex_normal(np.random.default_rng(0), (1,))


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("trouble", [pulse, gain_step, bad_report])
def test_one_users_trouble_is_its_own(trouble, adaptive):
    loop = closed_loop(link=LINK.replace(adaptive=adaptive))
    loop.front_ends[1].gain = 0.01 / 0.3  # which makes the signal's RMS about 0.01
    came = bytes_by_frame(loop, 50, lambda frame: trouble(loop, frame))
    usual = came[12:20].mean(axis=0)
    assert came[20:, 0].mean() > 0.85 * usual[0]
    turns = adaptive and trouble is gain_step  # once one is weak, either may have to wait its turn
    # Even with no trouble, an adaptive link loses about one whole frame in a hundred.
    assert np.count_nonzero(came[20:, 0] == 0) <= adaptive or turns
    # After the pulse, the DC estimate lags by up to 2 frames, 1 sounding is doubted, 2 must agree,
    # and their reports take 2 frames.
    assert np.count_nonzero(came[20:, 1] == 0) <= (6 + 7 if trouble is pulse else 4 + turns)


class StockFading:
    """GNU Radio's own flat fading on each link, in place of our channel."""

    def __init__(self, link, doppler_hz, seconds):
        count, graph, self._done = int(seconds * link.waveform_rate), gr.top_block(), 0
        sinks = [blocks.vector_sink_c() for _ in range(link.users * link.antennas)]
        for seed, sink in enumerate(sinks):
            fading = channels.fading_model(8, doppler_hz / link.waveform_rate, False, 4, seed + 1)
            ones = blocks.vector_source_c([1], True), blocks.head(8, count)
            graph.connect(*ones, fading, sink)
        graph.run()
        self._gains = np.array([np.array(sink.data(), np.complex64) for sink in sinks])
        self._gains = self._gains.reshape(link.users, link.antennas, -1)

    def push(self, samples):
        start, self._done = self._done, self._done + samples.shape[1]
        return np.einsum("knt,nt->kt", self._gains[..., start : self._done], samples)

    def flush(self):
        return np.zeros((len(self._gains), 2000))


def test_files_cross_gnu_radios_own_fading_model(tmp_path):
    link = LINK.replace(nyquist_period=5e-6)
    loop = closed_loop(40_000, link, folder=tmp_path)
    loop.air = StockFading(link, 0.2, 2.5)
    assert arrives(loop, 40_000)
