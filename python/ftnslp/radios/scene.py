"""The file that gives the software radios their channel and each receiver's impairments."""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from ..channels.fading import Fading
from ..channels.front_end import PHASE_NOISE_POLE, FrontEnd
from ..channels.impairments import Impairments, noise_deviation
from ..channels.paths import Paths
from ..channels.traces import Playback, Trace
from ..io.atomic import replacing
from ..model.arrays import Complexes, Reals
from ..model.link import Link

VERSION = 3


def write_scene(
    folder: Path, link: Link, channel: Paths | Trace, faults: Impairments, seed: int
) -> None:
    """Write the virtual radio's channel and front ends for this `seed`. They move from now on."""
    varying: Fading | Playback
    if isinstance(channel, Trace):
        varying, times = Playback(link, channel), channel.times
        shifts: Reals = np.zeros((*channel.gains.shape[1:], 0))
        rays: Complexes = shifts.astype(complex)
        for user in range(link.users):
            with replacing(folder / f"trace{user}.cf32") as scratch:
                channel.gains[:, user].astype(np.complex64).tofile(scratch)
    else:
        varying, times = Fading(link, channel, faults.doppler(link), seed), np.zeros(0)
        rays, shifts = varying.rays()
    lines: list[list[Any]] = [
        ["ftnslp-scene", VERSION],
        [*rays.shape, len(times)],
        [
            time.monotonic(),
            link.bandwidth,
            noise_deviation(link, faults.snr_db) ** 2 / link.waveform_rate,
            math.radians(faults.phase_noise_deg),
            PHASE_NOISE_POLE,
            faults.drops_per_second,
            faults.amplifier_saturation or 0,
            faults.amplifier_smoothness,
            int(faults.swap_iq),
            varying.linear_seconds if math.isfinite(varying.linear_seconds) else 0,
        ],
        _parts(np.column_stack(faults.transmit_mixers(link, seed))),
        (channel.delays - channel.delays.min()).tolist(),
        [*map(float, times)],
    ]
    for user in range(link.users):
        end = FrontEnd(link, faults, user, seed)
        mixer = _parts(np.array([end.dc, end.image]))
        lines.append([end.carrier_offset, end.clock_offset, end.gain, *mixer])
        columns = rays[user].real, rays[user].imag, shifts[user]
        lines += np.stack(columns, axis=-1).reshape(-1, 3).tolist()
    with replacing(folder / "scene.txt") as scratch:
        scratch.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines), "ascii")


def _parts(values: Complexes) -> list[float]:
    return list(values.ravel().view(float).tolist())
