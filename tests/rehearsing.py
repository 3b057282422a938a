"""Running tests on the software radios, each in a process and a network namespace of its own."""

import contextlib
import functools
import inspect
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import ftnslp, gr
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.cli.companion import companion_environment
from gnuradio.ftnslp.radios.rehearsal import UnavailableError, rehearsal
from gnuradio.ftnslp.radios.scene import write_scene

LINK = ftnslp.Link(users=2, antennas=2, nyquist_period=1.25e-6)
CABLES = ftnslp.Paths(np.eye(2)[..., None], [0])
CLEAN = {"snr_db": 100, "cfo_hz": 0, "doppler_hz": 0, "phase_noise_deg": 0, "dc_offset": 0}
FREQUENCY = 915e6
PATIENCE = 60  # seconds


@contextlib.contextmanager
def stage_or_skip(radio="uhd"):
    try:
        with rehearsal(radio) as stage:
            write_scene(stage.folder, LINK, CABLES, Impairments(**CLEAN), 0)
            yield stage
    except UnavailableError as error:
        pytest.skip(str(error))


def rehearsed(radio):
    """Run the test, whose arguments must be literals, where it may open a software radio."""

    def decorate(test):
        @functools.wraps(test)
        def outside(**arguments):
            program = (
                f"import sys; sys.path.append({str(Path(inspect.getfile(test)).parent)!r}); "
                f"import rehearsing, {test.__module__} as tests; rehearsing.require_isolation(); "
                f"tests.{test.__name__}.__wrapped__(**{arguments!r})"
            )
            with stage_or_skip(radio) as stage:
                process = stage.start(
                    [sys.executable, "-c", program],
                    cwd=Path(__file__).parent,
                    env=companion_environment(),
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                )
                try:
                    output = process.communicate(timeout=2 * PATIENCE)[0]
                finally:
                    process.kill()
            assert process.returncode == 0, output

        return outside

    return decorate


def require_isolation():
    routes = Path("/proc/net/route").read_text().splitlines()[1:]
    assert not routes and "lo" in dict(socket.if_nameindex()).values()


def air_folder():
    return Path(os.environ["FTNSLP_AIR"])


def set_scene(paths=CABLES, link=LINK, **impairments):
    faults = Impairments(**CLEAN | impairments)
    write_scene(air_folder(), link, paths, faults, 0)
    return faults


def run_until(graph, condition):
    deadline = time.monotonic() + PATIENCE
    ftnslp.blocks.run(graph, lambda: condition() or time.monotonic() > deadline)
    assert condition()


def tags_of(sink, key):
    """The offsets and values of a vector sink's tags."""
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


class Bursts(gr.sync_block):
    """Sends each (channels, n) array given to `add` as a tagged burst, and never ends."""

    def __init__(self, channels):
        gr.sync_block.__init__(self, "bursts", None, [np.complex64] * channels)
        self.set_blkd_input_timer_value(1)
        self.set_min_output_buffer(1 << 17)
        self._waiting, self._rest = [], np.zeros((channels, 0))

    def add(self, samples, seconds=None, ends=True):
        self._waiting.append((samples, seconds, ends))

    def work(self, inputs, outputs):
        if self._waiting and not self._rest.shape[1]:
            self._rest, seconds, ends = self._waiting.pop(0)
            size = self._rest.shape[1]
            tags = [(0, "tx_sob", pmt.PMT_T), (0, "tx_length", pmt.from_long(size))]
            tags += [(size - 1, "tx_eob", pmt.PMT_T)] * ends
            if seconds is not None:
                value = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
                tags.append((0, "tx_time", value))
            for place, key, value in tags:
                self.add_item_tag(0, self.nitems_written(0) + place, pmt.intern(key), value)
        count = min(len(outputs[0]), self._rest.shape[1])
        for output, samples in zip(outputs, self._rest, strict=True):
            output[:count] = samples[:count]
        self._rest = self._rest[:, count:]
        return count


def tones(frequencies, rate, count, amplitude=0.1):
    """On each channel, the sum of its row of `frequencies`."""
    turns = np.asarray(frequencies)[..., None] * np.arange(count) / rate
    return amplitude * np.exp(2j * np.pi * turns).sum(axis=1)


def fitted_tones(samples, frequencies, rate):
    """The complex amplitude at each frequency, and the variance of what is left."""
    basis = np.exp(2j * np.pi * np.outer(np.arange(len(samples)), frequencies) / rate)
    amplitudes = np.linalg.lstsq(basis, samples, rcond=None)[0]
    return amplitudes, np.var(samples - basis @ amplitudes)


def loud_runs(samples, level=0.003, window=64):
    """The first index and the length of each stretch that is over `level`, and has ended."""
    power = np.convolve(np.abs(samples) ** 2, np.ones(window) / window, "valid")
    edges = np.flatnonzero(np.diff(np.r_[False, power > level**2]))
    return [(int(a), int(b - a)) for a, b in zip(edges[::2], edges[1::2], strict=False)]
