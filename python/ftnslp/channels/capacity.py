"""The sum capacity of a broadcast channel: the most that any transmitter could deliver."""

import math

import numpy as np

from ..model.arrays import Complexes
from .varying import VaryingChannel

FREQUENCIES = 32  # at which the band is sampled
MAX_INSTANTS = 16  # at which a channel that moves is sampled
MAX_ITERATIONS, TOLERANCE = 300, 2e-3


def sum_capacity(responses: Complexes, snr: float) -> float:
    """In bit/s/Hz, for the responses H (frequencies, K, N), and the total power over the noise.

    By the duality of downlink and uplink, it is the largest mean over the frequencies of
    log₂ det(I + Hᴴ·P·H), where each P is diagonal and their mean trace is `snr`.
    """
    gram = responses @ responses.conj().swapaxes(1, 2)
    count, users = gram.shape[:2]
    powers = np.full((count, users), snr / users)
    for _ in range(MAX_ITERATIONS):
        system = np.eye(users) + gram * powers[:, None, :]
        nats = float(np.linalg.slogdet(system)[1].mean())
        slopes = np.einsum("fkk->fk", np.linalg.solve(system, gram)).real
        spent = float(np.sum(powers * slopes)) / count
        if snr * slopes.max() - spent <= TOLERANCE * nats:  # concavity bounds what is left
            break
        powers *= slopes * snr / spent
    return nats / math.log(2)


def band_capacity(channel: VaryingChannel, snr: float, start: float, end: float) -> float:
    """In bit/s: the mean from `start` to `end`, in seconds, within the link's occupied band."""
    band = channel.link.bandwidth
    frequencies = band * ((np.arange(FREQUENCIES) + 0.5) / FREQUENCIES - 0.5)
    turns = np.exp(-2j * np.pi * channel.delays[:, None] * frequencies)
    count = min(max(math.ceil((end - start) / channel.linear_seconds), 1), MAX_INSTANTS)
    times = start + (end - start) * (np.arange(count) + 0.5) / count
    responses = ((channel.gains(time) @ turns).transpose(2, 0, 1) for time in times)
    return band * sum(sum_capacity(each, snr) for each in responses) / count
