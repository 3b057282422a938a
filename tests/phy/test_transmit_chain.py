"""A frame's native steps: where they write, and that other threads run meanwhile."""

import io
import sys
import threading
import time

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp import kernel
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.mac.transmitter import MacTransmitter
from gnuradio.ftnslp.precoding.csi_schedule import Estimate
from gnuradio.ftnslp.sim.closed_loop import ClosedLoop
from support import draw_taps

LINK = ftnslp.Link(
    users=2,
    antennas=3,
    padding="cyclic",
    subcarriers=256,
    frame_symbols=6000,
    nyquist_period=1.25e-6,
)


@pytest.mark.parametrize("sample_rate", [None, 2.7183e6])
@pytest.mark.parametrize(("cuts", "threads"), [(0, 3), (1, 1), (40, 2)])
def test_the_samples_do_not_depend_on_the_buffers_or_the_threads(sample_rate, cuts, threads):
    link = LINK.replace(sample_rate=sample_rate)
    transmitter = MacTransmitter(link, pytest.fail)
    transmitter.set_csi(Estimate(draw_taps(link)))
    burst = transmitter.frame(0)
    whole, pieces = burst.waveforms, np.full(burst.waveforms.shape, np.nan, np.complex64)
    edges = [0, *sorted(np.random.default_rng(0).integers(whole.shape[1], size=cuts))]
    for first, end in reversed(list(zip(edges, [*edges[1:], whole.shape[1]], strict=True))):
        burst.signal.write(list(pieces[:, first:]), first, end - first, threads)
    np.testing.assert_allclose(pieces, whole, atol=1e-6)


def test_a_buffer_that_is_too_short_or_of_another_type_is_refused():
    signal = MacTransmitter(LINK, pytest.fail).frame(0).signal
    for outputs, first, cause in [
        (np.empty((3, 9), np.complex64), 0, "too short"),
        (np.empty((3, 10), complex), 0, "complex64"),
        (np.empty((2, 10), np.complex64), 0, "each antenna"),
        (np.empty((3, 10), np.complex64), signal.samples - 9, "no such samples"),
    ]:
        with pytest.raises(ValueError, match=cause):
            signal.write(outputs, first, 10)


def lets_another_thread_run(call):
    """With so long a switch interval, only a call that releases the GIL lets the helper go on."""
    gate, ran, interval = threading.Lock(), [], sys.getswitchinterval()
    helper = threading.Thread(target=lambda: ran.append(gate.acquire()))
    gate.acquire()
    sys.setswitchinterval(1000)
    try:
        helper.start()
        gate.release()
        deadline = time.monotonic() + 10
        while not ran and time.monotonic() < deadline:
            call()
        return bool(ran)
    finally:
        sys.setswitchinterval(interval)
        helper.join()


def test_python_itself_lets_no_other_thread_run_in_that_check(monkeypatch):
    clock = iter(range(0, 10**6, 1))
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    assert not lets_another_thread_run(lambda: sum(range(100_000)))


@pytest.mark.parametrize(
    "step",
    [
        "mac.predict",
        "phy.encode",
        "cyclic.Bins",
        "cyclic.Bins.run",
        "phy.Waveforms",
        "phy.Waveforms.write",
        "phy.SampleStream.search",
        "phy.SampleStream.training",
        "phy.SampleStream.data",
        "phy.decode_packets",
    ],
)
def test_each_step_releases_the_gil(monkeypatch, step):
    module, *owners, name = step.split(".")
    owner = getattr(getattr(kernel, module), *owners) if owners else getattr(kernel, module)
    native, results = getattr(owner, name), []

    def checked(*arguments, **options):
        if not results:
            results.append(lets_another_thread_run(lambda: native(*arguments, **options)))
        return native(*arguments, **options)

    monkeypatch.setattr(owner, name, checked)
    files = [io.BytesIO(bytes(2000)) for _ in range(2)]
    ClosedLoop(LINK, ftnslp.random_channel(LINK), Impairments(), 0, files, 680, None).run()
    assert results == [True]
