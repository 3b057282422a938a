"""Runs one link for a long simulated time, and checks that it recovers from each disturbance.

After each disturbance the conditions return to normal. The link then has one second to recover.
Its goodput in the following second is compared with that of a new link, which starts on the same
channel when the disturbance ends. The exit status is 1 if the goodput is ever more than 10% lower
than that of the new link, or if the memory use grows.
"""

import argparse
import math
import resource
import sys
import warnings
from pathlib import Path

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.channels.traces import mean_gain
from gnuradio.ftnslp.io.csi.reader import Csi

QUIET = {"snr_db": 30, "doppler_hz": 0.2, "feedback_loss": 0, "drops_per_second": 0}
SPELLS = {
    "low SNR": {"snr_db": 5},
    "no signal": {"snr_db": -20},
    "people": {"doppler_hz": 2.7},
    "walking": {"doppler_hz": 8},
    "running": {"doppler_hz": 25},
    "walking at low SNR": {"snr_db": 5, "doppler_hz": 8},
    "poor feedback": {"feedback_loss": 0.8},
    "overflows": {"drops_per_second": 20},
    "noise bursts": {},
    "a tone": {},
    "a user is away": {"doppler_hz": 1},
}
MIN_RATIO, MAX_GROWTH_MB = 0.9, 5


class Interference:
    """An `rx_hook` that does to one user what the spell is named for."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.spell, self.user, self._rng, self._phase = "", 0, rng, 0.0

    def __call__(self, user: int, samples: np.ndarray) -> np.ndarray:
        if user != self.user or not len(samples):
            return samples
        if self.spell == "a user is away":
            return np.zeros_like(samples)
        if self.spell == "noise bursts" and self._rng.random() < 0.3:
            return samples + samples.std() * complex_normal(self._rng, samples.shape)
        if self.spell == "a tone":
            phases = self._phase + 0.4 * np.arange(len(samples) + 1)
            self._phase = phases[-1] % (2 * np.pi)
            return samples + 0.3 * samples.std() * np.exp(1j * phases[:-1])
        return samples


def new_link(old: ftnslp.LinkSimulator, seed: int, **fixed: float) -> ftnslp.LinkSimulator:
    """One that meets the next three seconds of the other's channel."""
    air, times = old._loop.air.channel, np.arange(0, 3, 0.02)
    link, delays = air.varying.link, air.varying.delays
    gains = np.array([air.varying.gains(air.seconds + time) for time in times])
    snr_db = QUIET["snr_db"] + 10 * math.log10(mean_gain(link, gains, delays))  # undoes the scaling
    trace = Csi(gains, delays=delays, times=times)
    return ftnslp.LinkSimulator(link, trace, seed, snr_db=snr_db, **fixed)


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, kind, default, meaning in (
        ("--minutes", float, 30, "the simulated time, in minutes"),
        ("--symbol-rate", float, 250e3, "the number of symbols per second"),
        ("--feedback-delay", float, 0.01, "the delay of the receivers' reports, in seconds"),
        ("--seed", int, 0, "the seed of all random numbers"),
    ):
        parser.add_argument(
            flag, type=kind, default=default, help=f"{meaning} (default: {default:g})"
        )
    options = parser.parse_args()
    warnings.filterwarnings("ignore", ".*wait for its CSI")  # as they should, in some spells
    link = ftnslp.Link(
        users=2,
        antennas=2,
        nyquist_period=1.25 / options.symbol_rate,
        padding="cyclic",
        subcarriers=1024,
        frame_symbols="auto",
        adaptive=True,
    )
    rng, seed = np.random.default_rng(options.seed), options.seed
    hook, fixed = Interference(rng), {"feedback_delay": options.feedback_delay}
    paths = ftnslp.random_channel(link, seed=seed)
    simulator = ftnslp.LinkSimulator(link, paths, seed, rx_hook=hook, **QUIET, **fixed)
    seconds, ratios, memory = simulator.run(2).seconds, [], []
    while seconds < 60 * options.minutes:
        name = list(SPELLS)[len(ratios) % len(SPELLS)]
        hook.spell, hook.user = name, rng.integers(link.users)
        simulator.set(**SPELLS[name])
        seconds += simulator.run(length := 2 ** rng.uniform(0, 4.5)).seconds
        hook.spell = ""
        simulator.set(**QUIET)
        results = [
            [each.run(1), each.run(1)] for each in (new_link(simulator, seed, **fixed), simulator)
        ]
        new, old = (second.goodput for _, second in results)
        seconds += sum(each.seconds for each in results[1])
        ratios.append([old.sum() / new.sum(), min(old / new)])
        memory.append(resident_mb())
        print(
            f"{seconds:6.0f} s  {name + f', {length:.0f} s':26} then {np.round(old / 1e3)} kbit/s, "
            f"new link {np.round(new / 1e3)} kbit/s, ratio {ratios[-1][0]:.2f}, "
            f"memory {memory[-1]:.0f} MB",
            flush=True,
        )
    (together, alone), median = np.min(ratios, axis=0), np.median(ratios, axis=0)[0]
    growth = max(memory[len(memory) // 2 :]) - max(memory[: len(memory) // 2 + 1])
    print(
        f"{len(ratios)} disturbances. Goodput relative to a new link: median {median:.2f}, minimum "
        f"{together:.2f}, minimum for a single user {alone:.2f}. Memory: {memory[-1]:.0f} MB, of "
        f"which {max(growth, 0):.1f} MB was added in the second half of the run."
    )
    return int(together < MIN_RATIO or growth > MAX_GROWTH_MB)


if __name__ == "__main__":
    sys.exit(main())
