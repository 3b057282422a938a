"""Compares the channel predictor's mean error with the error of using the last estimate unchanged.

Each channel is estimated every 10 ms, with a random phase and with noise 35 dB below the channel.
"""

import argparse
from pathlib import Path

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.fading import Fading
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.channels.traces import Playback, Trace
from gnuradio.ftnslp.channels.varying import VaryingChannel
from gnuradio.ftnslp.io.csi.playing import played
from gnuradio.ftnslp.kernel import mac as native
from gnuradio.ftnslp.sim.prediction_error import PredictionMeter

PERIOD, NOISE_DB, WINDOW, FIRST_TAP, SETTLING = 0.01, -35, 64, 8, 20
HORIZONS = 0.01, 0.02, 0.05


def link_for(users: int, antennas: int) -> ftnslp.Link:
    return ftnslp.Link(users=users, antennas=antennas, nyquist_period=1.25e-6)


def errors_db(channel: VaryingChannel, seconds: float, horizon: float) -> tuple[float, float]:
    """Of the predictor and of holding, as means over time and users."""
    link, rng = channel.link, np.random.default_rng(0)
    meter, errors = PredictionMeter(channel, WINDOW), []
    predictors = [native.ChannelPredictor(link.antennas, WINDOW) for _ in range(link.users)]
    for time in np.arange(0, seconds - horizon, PERIOD):
        taps = np.pad(channel.taps(time), ((0, 0), (0, 0), (FIRST_TAP, WINDOW)))[..., :WINDOW]
        noise = 10 ** (NOISE_DB / 10) / WINDOW
        heard = taps * np.exp(2j * np.pi * rng.random((link.users, 1, 1)))
        heard += np.sqrt(noise) * complex_normal(rng, heard.shape)
        for predictor, row in zip(predictors, heard, strict=True):
            predictor.align(row, 0, 1, noise, time)
            predictor.accept(True)
        native.expect(predictors, later := time + horizon)
        predicted = native.predict(predictors, [later], [1] * link.users, 0, WINDOW)[0]
        errors.append([meter.errors(each, channel.gains(later)) for each in (predicted, heard)])
    predicting, holding = 10 * np.log10(np.mean(errors[SETTLING:], axis=(0, 2)))
    return predicting, holding


def moving_echo(seed: int) -> VaryingChannel:
    """A still channel, and one path that is 20 dB weaker and turns at 10 Hz."""
    link, times = link_for(2, 2), np.arange(1001) * 0.004
    still = ftnslp.random_channel(link, seed=seed)
    echo = 0.1 * complex_normal(np.random.default_rng(seed), (2, 2))
    gains = np.repeat(still.gains[None], len(times), axis=0)
    gains[..., 4] += echo * np.exp(2j * np.pi * 10 * times)[:, None, None]
    return Playback(link, Trace(gains, still.delays, times))


def clarke(doppler_hz: float, seed: int) -> VaryingChannel:
    link = link_for(2, 2)
    return Fading(link, ftnslp.random_channel(link, seed=seed), doppler_hz, seed)


def show(name: str, channel: VaryingChannel, seconds: float) -> None:
    cells = ("{:.1f} ({:.1f})".format(*errors_db(channel, seconds, each)) for each in HORIZONS)
    print(f"| {name} |", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        help="CSI files with snapshot times, to test in addition to the synthetic channels",
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="the seed of the synthetic channels (default: 0)"
    )
    options = parser.parse_args()
    print("The error in dB with prediction, and in brackets without it.")
    print("| channel |", *(f"{1e3 * each:g} ms ahead |" for each in HORIZONS))
    for file in options.files:
        csi = ftnslp.load_csi(file)
        trace = played(link := link_for(csi.users, csi.antennas), csi).channel
        show(file.stem, Playback(link, trace), trace.times[-1])
    show("moving echo", moving_echo(options.seed), 4)
    for doppler_hz in (0.2, 1, 2.7, 8, 20):
        show(f"Clarke, {doppler_hz} Hz", clarke(doppler_hz, options.seed), 4)


if __name__ == "__main__":
    main()
