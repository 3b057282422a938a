"""A receiver written from docs/reference/frames.md, whose tables it reads.

It uses nothing of the package. It is for clean recordings: it follows no carrier or clock offset.
page_receiver_v3.py adds the data of version 3.
"""

import hashlib
import itertools
import json
import math
import re
import zlib
from pathlib import Path

import numpy as np

PAGE = (Path(__file__).parents[2] / "docs/reference/frames.md").read_text(encoding="utf-8")
ROWS = [[cell.strip(" `") for cell in row.split("|")] for row in re.findall(r"\|(.*)\|\n", PAGE)]
SIGNS = np.array([1, 1, 1, 1, -1, 1, 1, -1])
STEPS = 64  # instants per symbol at which the matched filter's output is known


def constellations():
    forms = "degrees", "radii", "levels"
    table = {(row[0], row[1]): np.array(row[2].split(), float) for row in ROWS if row[1] in forms}
    for (name, form), values in table.items():
        if form == "levels":
            points = (values[:, None] + 1j * values).ravel()
        elif form == "degrees":
            points = table.get((name, "radii"), 1) * np.exp(1j * np.radians(values))
        else:
            continue
        yield name, points / np.sqrt(np.mean(abs(points) ** 2))


def schemes():
    *rows, patterns = [row for row in ROWS if len(row) == 6][2:]
    for name, *numbers in rows:
        for number, pattern in zip(numbers, patterns[1:], strict=True):
            if number:
                yield int(number), (name, tuple(map(int, pattern)))


POINTS, MCS_TABLE = dict(constellations()), dict(schemes())


def pn(name, count):
    return np.frombuffer(hashlib.shake_128(f"ftnslp {name}".encode()).digest(count), np.uint8)


def number(data):
    return int.from_bytes(data, "big")


def viterbi(soft, size):
    """The `size` bytes behind soft bits, which are positive for a one."""
    registers = np.arange(128)  # bit i is the input of i steps ago
    delays = (0, 2, 3, 5, 6), (0, 1, 2, 3, 6)
    outputs = np.array([sum(registers >> i for i in each) % 2 for each in delays])
    gains = soft[: 16 * size + 12].reshape(-1, 2) @ outputs
    scores, oldest, before = np.where(registers[:64], -np.inf, 0), [], registers >> 1
    for gain in gains:
        zero, one = (scores[before] + gain).reshape(2, 64)
        oldest.append(one > zero)
        scores = np.maximum(zero, one)
    state, bits = 0, []
    for choice in reversed(oldest):
        bits.append(state & 1)
        state = state >> 1 | int(choice[state]) << 5
    return np.packbits(bits[:5:-1]).tobytes()


def checked(data):
    return data[:-4] if zlib.crc32(data[:-4]) == number(data[-4:]) else None


def unprotected(soft):
    return checked(viterbi(soft, len(soft) // 16 - 1))


def unpunctured(soft, pattern):
    """The bytes of a packet of an adaptive frame."""
    length = len(soft) // 8
    kept = np.flatnonzero(np.tile(pattern, 16 * length))
    sizes = np.arange(length)
    (size,) = sizes[(np.searchsorted(kept, 16 * sizes + 12) + 7) // 8 == length]
    whole = np.zeros(16 * size + 12)
    kept = kept[kept < len(whole)]
    whole[kept] = soft.reshape(length, 8).T.ravel()[: len(kept)]
    return viterbi(whole, size)


def soft_bits(symbols, name):
    distances = abs(symbols[:, None] - POINTS[name]) ** 2
    labels = np.arange(len(POINTS[name]))
    ones = [labels >> bit & 1 == 1 for bit in reversed(range(int(labels[-1]).bit_length()))]
    return np.transpose([distances[:, ~m].min(1) - distances[:, m].min(1) for m in ones]).ravel()


class Receiver:
    """For a SigMF recording of a user or, as if cabled to it, of its antenna."""

    def __init__(self, path, user):
        facts = json.loads(path.read_text())["global"]
        self.link, self.user, self.seen = facts["ftnslp:link"], user, set()
        channels, link = facts["core:num_channels"], self.link
        samples = np.fromfile(path.with_suffix(".sigmf-data"), "<c8")[user % channels :: channels]
        samples = np.pad(samples, (0, 4096))
        ratio = facts["core:sample_rate"] * link["alpha"] * link["nyquist_period"]
        packing = (link["beta"] * (link["subcarriers"] - 1) + 1) / link["subcarriers"]
        size = 1 << len(samples).bit_length()
        frequencies = np.fft.fftfreq(size) * ratio / (link["alpha"] * packing)
        skirt = np.clip((abs(frequencies) - 0.5) / link["rolloff"] + 0.5, 0, 1)
        spectrum = np.fft.fft(samples, size) * np.cos(np.pi / 2 * skirt)
        finer = np.zeros(8 * size, np.complex64)
        finer[: size // 2], finer[-size // 2 :] = spectrum[: size // 2], spectrum[size // 2 :]
        self.filtered, self.ratio = np.fft.ifft(finer), 8 * ratio
        self.length = int(len(samples) / ratio)

    def at(self, times):
        """The matched filter's output, at times in symbol periods."""
        place, part = np.divmod(times * self.ratio, 1)
        first, second = (self.filtered.take(place.astype(int) + i, mode="wrap") for i in (0, 1))
        return first + (second - first) * part

    def preambles(self):
        heard, period = self.at(np.arange(self.length)), np.ones(32)
        products = np.convolve(heard[32:] * heard[:-32].conj(), period, "valid")
        count = len(heard) - 255
        turns = enumerate(SIGNS[1:] * SIGNS[:-1])
        match = abs(sum(sign * products[32 * i :][:count] for i, sign in turns))
        energy = np.convolve(abs(heard) ** 2, np.ones(256), "valid")
        likeness = match / (energy + 1e-3 * energy.max())
        for start in np.flatnonzero(likeness > 0.6):
            if likeness[start] == likeness[max(0, start - 256) : start + 256].max():
                yield start

    def signal_field(self, start, window, version):
        """The fields of its first copy, or None."""
        antennas, early = self.link["antennas"], 3 * window // 8
        period, first = antennas * window, start + 256 + window - early
        root = next(u for u in itertools.count(period // 7) if math.gcd(u, 2 * period) == 1)
        index = np.arange(period)
        sent = np.exp(1j * np.pi * root * index * (index + period % 2) / period)
        heard = self.at(first + np.arange(3 * period)).reshape(3, period).mean(0)
        taps = np.roll(np.fft.ifft(np.fft.fft(heard) / np.fft.fft(sent)), early)
        stride, name = (37, "beacon") if version == 2 else (41, "signal")
        tones = stride * np.arange(112) % 112 - 56
        turns = np.exp(-2j * np.pi * np.outer(np.arange(window) - early, tones) / 128)
        phases = np.exp(2j * np.pi / 256 * pn(name, 112 * antennas).reshape(antennas, 112))
        response = (taps.reshape(antennas, window) @ turns * phases).sum(0)
        symbol = np.fft.fft(self.at(first + 3 * period + window + np.arange(128)))[tones]
        soft = (symbol * response.conj()).astype(complex).view(float)
        data = unprotected(soft if version == 2 else np.concatenate([soft[::2], soft[1::2]]))
        if data is None:
            return None
        bits = f"{number(data):072b}"
        edges = itertools.accumulate((4, 16, 16, 2, 1, 14, 10, 9), initial=0)
        return [int(bits[low:high], 2) for low, high in itertools.pairwise(edges)]

    def layouts(self, start):
        """The version, whether it adapts, where its blocks start, and each possible (M, R, B)."""
        link, whole = self.link, self.link["sounding_taps"]
        windows = [whole >> halvings for halvings in range(4) if whole >> halvings >= 16]
        for window, version in itertools.product(windows, (2, 3)):
            if fields := self.signal_field(start, window, version):
                named, _, self.frame, halvings, flag, size, guard, blocks = fields
                assert window == whole >> halvings and named == version
                copies = 4 if flag and version == 3 else 1
                end = 256 + (3 * link["antennas"] + 1) * window + copies * (window + 128)
                forms = [(size + 1, guard, blocks)] * (blocks > 0)
                return version, flag or version == 3, end, forms
        end, size = 256 + (3 * link["antennas"] + 1) * whole, link["subcarriers"]
        room = link["frame_symbols"] - end
        return 1, 0, end, [(size, guard, room // (size + guard)) for guard in range(whole + 1)]

    def symbols(self, end, version, name, forms):
        """The data symbols of the blocks after `end`, or None if this user is not served."""
        window, points, best = self.link["sounding_taps"], POINTS[name], (0,)
        outermost = points[abs(points) > 0.999 * abs(points).max()]
        lead, tail, spacing = (16, 32, 23) if version == 1 else (0, 0, 31)

        def fit(times, pilots, delays):
            heard = self.at(delays[:, None] + times)
            match = abs(heard @ pilots.conj()) / (np.linalg.norm(heard, axis=1) + 1e-30)
            return match.max() / np.linalg.norm(pilots), delays[match.argmax()]

        for size, guard, blocks in forms:
            if version == 3 and blocks * size >= 12288:
                spacing = 127 if blocks * size >= 24576 else 61
            used = np.arange(lead, blocks * size - tail)
            times = end + used + guard * (used // size)
            pilots = outermost[pn(f"pilots {self.user}", len(used[::spacing])) % len(outermost)]
            delays = np.arange(-window, window + max(window, guard), 0.5)
            likeness, delay = fit(times[::spacing][:64], pilots[:64], delays)
            if likeness > best[0]:
                best = likeness, delay, times, pilots
        if best[0] < 0.7:
            return None
        _, delay, times, pilots = best
        _, delay = fit(times[::spacing], pilots, delay + np.linspace(-0.5, 0.5, STEPS + 1))
        heard = self.at(delay + times)
        return np.delete(heard, np.s_[::spacing]) / np.mean(heard[::spacing] / pilots)

    def unwhitened(self, soft):
        flips = np.unpackbits(pn(f"whitening {self.user}", len(soft) // 8 + 1))
        return np.where(flips[: len(soft)], -soft, soft)

    def payloads(self, symbols, version, adaptive, name):
        soft, start = self.unwhitened(soft_bits(symbols, name)), 8 * (26 if version == 1 else 34)
        header, pattern = unprotected(soft[:start]), ()
        if not (header and header[1]):
            return
        assert header[0] >> 4 == 1 if version == 2 else header[0] == 1
        if adaptive:
            name, pattern = MCS_TABLE[header[0] & 15]
            parts = soft_bits(symbols[:136], "qpsk"), soft_bits(symbols[136:], name)
            soft = self.unwhitened(np.concatenate(parts))
        end = start + 8 * (4 * header[1] + 10)
        first = number(header[4:8] if version == 1 else header[2:6])
        lengths = np.frombuffer(unprotected(soft[start:end]) or b"", ">u2").tolist()
        for sequence, length in enumerate(lengths, first):
            part, end = soft[end : end + 8 * length], end + 8 * length
            if pattern:
                packet = checked(unpunctured(part, pattern))
            elif self.link["fec"] and not adaptive:
                packet = unprotected(part)
            else:
                packet = checked(np.packbits(part > 0).tobytes())
            if packet:
                assert number(packet[:4]) == sequence
                self.seen.add((version, name, pattern))
                mask = pn(f"packet {sequence}", len(packet) - 4)
                yield (np.frombuffer(packet[4:], np.uint8) ^ mask).tobytes()

    def content(self):
        """Bytes by place, and the size. `seen` then has each version, constellation and pattern."""
        content, size = {}, None
        for start in self.preambles():
            version, adaptive, end, forms = self.layouts(start)
            name = "qpsk" if adaptive else self.link["constellation"]
            symbols = self.symbols(start + end, version, name, forms)
            if symbols is None:
                continue
            for payload in self.payloads(symbols, version, adaptive, name):
                mark = hashlib.shake_128(b"ftnslp end " + payload[5:37]).digest(8)
                if payload[0] >> 7 and payload[37:] == mark:
                    payload, self.digest = payload[:5], payload[5:37]
                last, place = divmod(number(payload[:5]), 1 << 39)
                content.update(enumerate(payload[5:], place))
                size = place + len(payload) - 5 if last else size
        return content, size

    def file(self):
        content, size = self.content()
        assert size is not None and len(content) == size, f"{len(content)} bytes of {size} came"
        return bytes(content[place] for place in range(size))
