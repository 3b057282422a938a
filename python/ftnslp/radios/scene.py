"""The file that tells the software radios what each user's receiver meets."""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from ..channels.fading import Fading
from ..channels.front_end import PHASE_NOISE_CORNER, FrontEnd, Impairments, noise_deviation
from ..channels.paths import Paths
from ..io.atomic import replacing
from ..model.link import Link

VERSION = 2


def write_scene(folder: Path, link: Link, paths: Paths, faults: Impairments, seed: int) -> None:
    """Write the virtual radio's channel and front ends for this `seed`. They fade from now on."""
    rays, shifts = Fading(link, paths, faults.doppler(link), seed).rays()
    lines: list[list[Any]] = [
        ["ftnslp-scene", VERSION],
        list(rays.shape),
        [
            time.monotonic(),
            link.bandwidth,
            noise_deviation(link, faults.snr_db) ** 2 / link.waveform_rate,
            math.radians(faults.phase_noise_deg),
            math.exp(-2 * math.pi * PHASE_NOISE_CORNER),
            faults.drops_per_second,
            faults.amplifier_saturation or 0,
            faults.amplifier_smoothness,
        ],
        (paths.delays - paths.delays.min()).tolist(),
    ]
    for user in range(link.users):
        end = FrontEnd(link, faults, user, seed)
        lines.append([end.carrier_offset, end.clock_offset, end.gain, end.dc.real, end.dc.imag])
        columns = rays[user].real, rays[user].imag, shifts[user]
        lines += np.stack(columns, axis=-1).reshape(-1, 3).tolist()
    with replacing(folder / "scene.txt") as scratch:
        scratch.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines), "ascii")
