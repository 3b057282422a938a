"""The beacon of a frame of version 2: what every receiver must know, whether it is served or not.

It is not precoded. It is one OFDM symbol, which a receiver equalises by the frame's sounding.
"""

from typing import NamedTuple

import numpy as np

from .coding import Code, coded_size, soft_bytes, with_crc, without_crc
from .format import BEACON_PERIOD, NEWEST_VERSION, FrameFormat, pseudo_random

WIDTHS = (4, 16, 16, 14, 12, 10)  # in bits: the version, then the fields in order
SIZE = sum(WIDTHS) // 8
TONES = 4 * coded_size(SIZE + 4)  # of QPSK; they leave out the band's edge
SPREAD = 37  # neighbouring bits go this many tones apart, so that a fade costs scattered ones


class Beacon(NamedTuple):
    """The fields."""

    run: int  # drawn afresh each time that a transmitter starts
    number: int  # of the frame in its run, modulo 2¹⁶
    subcarriers: int
    guard: int
    blocks: int  # 0 in a frame that only sounds


class BeaconModem:
    """Writes and reads beacons. Each thread needs its own."""

    def __init__(self, frame: FrameFormat) -> None:
        antennas, self._code = frame.link.antennas, Code()
        self._bins = np.arange(TONES) * SPREAD % TONES - TONES // 2
        # Each antenna turns each tone its own way, so that no channel cancels many of them.
        turns = pseudo_random("beacon", antennas * TONES).reshape(antennas, TONES)
        self._phases = np.exp(2j * np.pi * turns / 256)
        self._times = np.arange(frame.known_end, frame.beacon_end) - frame.beacon_start
        lags = np.arange(frame.window) - frame.precursors
        self._tones = np.exp(-2j * np.pi * np.outer(lags, self._bins) / BEACON_PERIOD)

    def samples(self, beacon: Beacon) -> np.ndarray:
        """What the antennas send, (N, n), at unit power."""
        value = 0
        fields = beacon._replace(subcarriers=beacon.subcarriers - 1)
        for width, field in zip(WIDTHS, (NEWEST_VERSION, *fields), strict=True):
            value = value << width | field
        coded = self._code.encode(with_crc(value.to_bytes(SIZE, "big")))
        points = (2.0 * np.unpackbits(np.frombuffer(coded, np.uint8)) - 1).view(complex)
        spectrum = np.zeros((len(self._phases), BEACON_PERIOD), complex)
        spectrum[:, self._bins] = self._phases * points * BEACON_PERIOD / np.sqrt(2 * TONES)
        return np.fft.ifft(spectrum).take(self._times, axis=1, mode="wrap")

    def read(self, period: np.ndarray, taps: np.ndarray) -> Beacon | None:
        """The beacon in one received `period`, through `taps` (N, W). None if there is none."""
        gains = np.sum(taps @ self._tones * self._phases, axis=0)
        soft = (np.fft.fft(period)[self._bins] * gains.conj()).view(float)
        data = without_crc(self._code.decode(soft_bytes(soft / (np.abs(soft).mean() or 1))))
        if data is None:
            return None
        value, fields = int.from_bytes(data, "big"), []
        for width in reversed(WIDTHS):
            value, field = divmod(value, 1 << width)
            fields.append(field)
        version, *fields = reversed(fields)
        check_frame_version(version)
        beacon = Beacon(*fields)
        return beacon._replace(subcarriers=beacon.subcarriers + 1)


def check_frame_version(version: int) -> None:
    """Refuse frames that a later release sends."""
    if version > NEWEST_VERSION:
        raise ValueError(f"frames of version {version} are on the air: upgrade gr-ftnslp")
