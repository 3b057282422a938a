"""What a USRP-style receiver does to a signal. Full scale is 1."""

import math

import numpy as np

from ..kernel import front_end as native
from ..model.arrays import Complexes
from ..model.checks import whole
from ..model.link import Link
from ..waveform.interpolation import Interpolator, Resampler, sinc_reach, windowed_sinc
from .impairments import Impairments, noise_deviation

LEVELS = 2048  # of a 12-bit converter, on each side of zero
PHASE_NOISE_POLE = math.exp(-2 * math.pi * 0.005)  # a corner at 0.5% of the sample rate
MIN_DELAY, MAX_DELAY = 100, 1000  # samples


class FrontEnd:
    """One user's receiver. Its output does not depend on how its input is cut."""

    def __init__(self, link: Link, faults: Impairments, user: int, seed: int) -> None:
        user = whole("user", user, 0, link.users - 1)
        rng, self._drop_rng = (np.random.default_rng([seed, 6, user, part]) for part in (0, 3))
        self._link, self._side = link, float(np.linspace(1, -1, link.users)[user])
        reach = sinc_reach(link.bandwidth / link.waveform_rate)
        self._clock = Resampler(
            Interpolator(lambda lags: windowed_sinc(lags, reach), reach, 2048),
            step=1.0,
            origin=-rng.uniform(MIN_DELAY, MAX_DELAY),
            streams=1,
        )
        phase = rng.random()
        self.gain = 0.25 / math.sqrt(link.antennas) * 10 ** (rng.uniform(-6, 6) / 20)
        self._dc_phase, self._image_phase = 2 * np.pi * rng.random(2)
        self._analogue = native.FrontEnd(int(rng.integers(1 << 63)), phase, PHASE_NOISE_POLE)
        self.samples, self._drop_spacing = 0, 0.0
        self.set_faults(faults)

    def set_faults(self, faults: Impairments) -> None:
        """Go on with these, with no jump in phase or time."""
        link, rate = self._link, self._link.waveform_rate
        self.carrier_offset = self._side * faults.carrier_offset(link)  # in Hz
        self.clock_offset = self._side * faults.sfo_ppm * 1e-6
        self._clock.set_step(1 / (1 + self.clock_offset))
        self.dc = complex(faults.dc_offset * np.exp(1j * self._dc_phase))
        self.image, self._swap_iq = faults.receive_image(self._image_phase), faults.swap_iq
        self._deviation = noise_deviation(link, faults.snr_db)
        self._jitter = faults.phase_noise_deg / 360
        spacing = rate / faults.drops_per_second if faults.drops_per_second else 1e18
        if spacing != self._drop_spacing:
            self._drop_spacing = spacing
            self._drop = self._next_drop(self.samples)

    def push(self, samples: Complexes) -> tuple[Complexes, list[tuple[int, int]]]:
        """What the converter delivers, and after each gap in that, the index and the true time."""
        samples = self._analogue.apply(
            self._clock.push(samples[None])[0],
            cycles=self.carrier_offset / self._link.waveform_rate,
            jitter=self._jitter,
            deviation=self._deviation,
            gain=self.gain,
            image=self.image,
            swap_iq=self._swap_iq,
            dc=self.dc,
            levels=LEVELS,
        )
        first, self.samples = self.samples, self.samples + len(samples)
        if self._drop[0] >= self.samples:
            return samples, []
        kept, gaps = np.ones(len(samples), bool), []
        while self._drop[0] < self.samples:
            start, end = self._drop
            kept[max(0, start - first) : end - first] = False
            if end >= self.samples:
                break
            gaps.append((int(kept[: end - first].sum()), end))
            self._drop = self._next_drop(end)
        return samples[kept], gaps

    def _next_drop(self, after: int) -> tuple[int, int]:
        start = after + 1 + int(self._drop_rng.exponential(self._drop_spacing))
        return start, start + int(self._drop_rng.integers(1, 2001))
