"""Independent arithmetic, and other things that several test files need."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ftnslp
from scipy.linalg import circulant

ROOT = Path(__file__).resolve().parents[1]
GOLDEN = ["flat_ftn_qpsk", "long_channel_16qam", "multipath_half_delay", "packed_8psk"]
PACKET_LINK = ftnslp.Link(
    users=2,
    antennas=2,
    nyquist_period=1.25e-6,
    padding="cyclic",
    subcarriers=1024,
    frame_symbols="auto",
    adaptive=True,
)
COMMAND = [
    sys.executable,
    "-c",
    "import sys; from gnuradio.ftnslp.cli import main; sys.exit(main())",
]


def shared_file(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the reference data ../shared/data/{name} is not here")
    return path


def golden(name):
    case = dict(np.load(shared_file(f"golden/{name}.npz")))
    return ftnslp.Link(**json.loads(str(case["link"]))), case


def command(*arguments, cwd=None, status=0):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=280, cwd=cwd
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def command_json(*arguments, **options):
    return json.loads(command(*arguments, "--json", **options).stdout)


def draw_taps(link, name="exponential", seed=0, precursors=None, **shape):
    return ftnslp.equivalent_taps(
        link, ftnslp.random_channel(link, name, seed, **shape), precursors
    )


def spoil(taps, how):
    taps = taps.copy()
    if how == "twins":
        taps[1] = taps[0]
    elif how == "dead antenna":
        taps[:, 1] = 0
    elif how == "null":
        taps[2] *= 1e-5
    elif how == "silent":
        taps[2] = 0
    else:
        taps[:] = 0
    return taps


def draw_symbols(link, blocks, seed=0):
    return np.random.default_rng(seed).choice(link.points, (blocks, link.users, link.subcarriers))


def precode_all(precoder, symbols):
    return np.concatenate([precoder.precode(symbols), precoder.flush()])


def streams(x, guard=0):
    """Blocks (B, N, M) as zero-padded streams (N, B P)."""
    return np.pad(x, ((0, 0), (0, 0), (guard, 0))).swapaxes(0, 1).reshape(x.shape[1], -1)


def receive(taps, x, guard, delay):
    """The noiseless received symbols (B, K, M), by plain convolution."""
    blocks, _, size = x.shape
    sent = np.pad(streams(x, guard), ((0, 0), (0, delay)))
    y = np.array([sum(map(np.convolve, user, sent)) for user in taps])
    return np.array([y[:, b * (size + guard) + delay :][:, :size] for b in range(blocks)])


def hear(taps, stream, precoder):
    """The same, for a stream (N, T) that has its guards."""
    size, period = precoder.link.subcarriers, precoder.link.subcarriers + precoder.guard
    y = np.array([sum(map(np.convolve, user, stream)) for user in taps])
    starts = range(precoder.delay, stream.shape[1] // period * period + precoder.delay, period)
    return np.array([y[:, start : start + size] for start in starts])


def error_rates(link, y, symbols):
    scaled = y / link.amplitudes[:, None]
    decided = link.points[np.abs(scaled[..., None] - link.points).argmin(axis=-1)]
    return (decided != symbols).mean(axis=(0, 2))


def region_violation(link, y, symbols):
    """The furthest that any of `y` lies on the wrong side of a boundary of its region, over q."""
    away = symbols[..., None] - link.points
    beyond = (y / link.amplitudes[:, None] - symbols)[..., None]
    return -np.min((away.conj() * beyond).real / np.maximum(np.abs(away), 1e-9))


def raised_cosine(t, rolloff):
    t = np.asarray(t, float) + 1e-9  # steps aside from the textbook form's 0/0
    return np.sinc(t) * np.cos(np.pi * rolloff * t) / (1 - (2 * rolloff * t) ** 2)


def energy_matrix(link, size):
    lags = np.arange(size)[:, None] - np.arange(size)
    return raised_cosine(lags * link.alpha * link.packing_ratio, link.rolloff)


def pulse_matrix(link):
    """The same, for a cyclic block."""
    lags = np.arange(link.subcarriers) + link.subcarriers * np.arange(-200, 200)[:, None]
    return circulant(raised_cosine(lags * link.alpha * link.packing_ratio, link.rolloff).sum(0))


def energy_db(link, x, guard):
    """The whole stream's energy per symbol over the target, with the terms between blocks."""
    pulse = raised_cosine(np.arange(-80, 81) * link.alpha * link.packing_ratio, link.rolloff)
    total = sum(np.vdot(s, np.convolve(s, pulse)[80:-80]).real for s in streams(x, guard))
    return 10 * np.log10(total / (len(x) * link.subcarriers * np.sum(link.amplitudes**2)))


def free_ports():
    """Flags for a feedback port and two neighbouring air ports, all free just now."""
    while True:
        with socket.socket() as first, socket.socket() as second, socket.socket() as third:
            first.bind(("127.0.0.1", 0))
            port = first.getsockname()[1]
            try:
                second.bind(("127.0.0.1", port + 1))
                third.bind(("127.0.0.1", port + 2))
            except (OSError, OverflowError):
                continue
            return "--feedback", f"tcp://127.0.0.1:{port}", "--air-port", port + 1
