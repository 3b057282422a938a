"""The data of version 3, from docs/reference/frames.md and the tables of TS 38.212 alone."""

import math
from fractions import Fraction

import numpy as np
import page_receiver as page

MCS_TABLE = {
    int(row[1]) + step: (row[0], Fraction(rate))
    for row in page.ROWS
    if len(row) == 3 and row[0] in page.POINTS and row[1].isdigit()
    for step, rate in enumerate(row[2].split())
}
COPIES = 12, 10, 8, 6, 5, 4, 3, 3, 2, 2


def level(signs):
    return signs[0] * (2 ** (len(signs) - 1) - level(signs[1:])) if len(signs) > 1 else signs[0]


def soft_bits(symbols, width, scrambling):
    """(symbols, width), positive for a one."""
    bits = np.arange(1 << width) >> np.arange(width)[::-1, None] & 1
    points = level(1 - 2 * bits[::2]) + 1j * level(1 - 2 * bits[1::2])
    distances = abs(symbols[:, None] - points / np.sqrt(np.mean(abs(points) ** 2))) ** 2
    soft = np.transpose([distances[:, b == 0].min(1) - distances[:, b == 1].min(1) for b in bits])
    return np.where(bits.T[scrambling & (1 << width) - 1], -soft, soft)


def decode(soft, size, tables):
    """The `size` bytes of a code block, by layered min-sum. None if the CRC never holds."""
    bits, rate = 8 * size, 8 * size / len(soft)
    second = bits <= 292 or (bits <= 3824 and rate <= 0.67) or rate <= 0.25
    wide = (10 if bits > 640 else 9 if bits > 560 else 8 if bits > 192 else 6) if second else 22
    bases = 2, 3, 5, 7, 9, 11, 13, 15
    z, index = min(
        (a << j, i) for i, a in enumerate(bases) for j in range(8) if wide * a << j >= bits
    )
    graph = np.array(tables["base_graph_2" if second else "base_graph_1"])
    filler = np.arange(bits, (10 if second else 22) * z)
    zeros = np.zeros((52 if second else 68) * z)  # positive for a zero
    np.add.at(zeros, np.resize(np.delete(np.arange(len(zeros)), filler)[2 * z :], len(soft)), -soft)
    zeros[filler] = 1e6
    rows = [graph[graph[:, 0] == row] for row in range(graph[:, 0].max() + 1)]
    rows = [row[:, [1]] * z + (np.arange(z) + row[:, [2 + index]]) % z for row in rows]
    messages = [np.zeros(row.shape) for row in rows]
    for _ in range(20):
        for places, message in zip(rows, messages, strict=True):
            others = zeros[places] - message
            least, signs = np.sort(abs(others), axis=0), np.where(others < 0, -1, 1)
            sizes = np.where(abs(others) == least[0], least[1], least[0])
            message[:] = 0.8 * sizes * signs * signs.prod(axis=0)
            zeros[places] = others + message
        if data := page.checked(np.packbits(zeros[:bits] < 0).tobytes()):
            return data
    return None


class Receiver(page.Receiver):
    """`tables` are the two base graphs: a row, a column and eight shifts per entry."""

    def __init__(self, path, user, tables):
        super().__init__(path, user)
        self.tables = tables

    def header(self, symbols, scrambling):
        total = np.zeros((2, 160))
        for copy in range(min(12, len(symbols) // 160)):
            part, places = np.s_[160 * copy : 160 * copy + 160], 61 * np.arange(160)
            soft = soft_bits(symbols[part], 2, scrambling[part])
            total[:, (places + 40 * copy + copy // 4) % 160] += soft.T
            if header := page.unprotected(total.ravel()):
                return header
        return None

    def payloads(self, symbols, version, adaptive, name):
        scrambling = page.pn(f"whitening {self.user}", len(symbols) + 256)[self.frame % 256 :]
        if not (header := self.header(symbols, scrambling)):
            return
        (kind, mcs), used, packets = divmod(header[0], 32), page.number(header[3:5]), 0
        name, rate = MCS_TABLE[mcs]
        width = len(page.POINTS[name]).bit_length() - 1
        first = 160 * max(1, min(COPIES[mcs] if mcs < 10 else 1, len(symbols) // 640))
        left, largest = len(symbols) - first, 478 if rate < Fraction(1, 3) else 1056
        length = left // max(1, math.ceil(left * width * rate / (8 * largest)))
        for block in range(used):
            own = symbols[first + block + used * np.arange(length)]
            soft = soft_bits(own, width, scrambling[first + block * length :][:length])
            data = decode(soft.T.ravel(), math.floor(length * width * rate / 8), self.tables)
            if not data:
                return
            assert kind == 3 and page.number(data[:2]) == packets
            self.seen.add((3, name, rate, len(symbols)))
            data = data[2:]
            while len(data) > 2 and (size := page.number(data[:2])):
                yield data[2 : 2 + size]
                data, packets = data[2 + size :], packets + 1
        assert packets == page.number(header[1:3])
