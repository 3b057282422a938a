"""Companion calls setters from its own thread, while the scheduler's threads work."""

import itertools
import sys
import threading
import warnings

import numpy as np
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.model.link import LIVE_SETTINGS
from gnuradio.ftnslp.precoding.registry import scheme_for

pytestmark = pytest.mark.filterwarnings("ignore:the precoder .*papr_db")
ours = ftnslp.blocks
LINK = ftnslp.Link(
    users=2,
    antennas=3,
    nyquist_period=1.25e-6,
    padding="cyclic",
    subcarriers=256,
    frame_symbols=4000,
)
PATHS = ftnslp.random_channel(LINK)
TAPS = ftnslp.equivalent_taps(LINK, PATHS)
LINK_CHANGES = {
    "target_sinr_db": (20, (17, 22)),
    "noise_variance": (0.5, 1),
    "power_limit_db": (25, 30),
    "expected_csi_error_db": (-30, None),
    "transmit_snr_db": (30, None),
    "papr_db": (7, "off"),
}
# The last value of each setting gives a clean link.
PRECODERS = "rzf", "linear-zf", "ci-mmse", "slp"
CHANNEL_CHANGES = {
    "noise_variance": (1e-3, 0),
    "doppler_hz": (1e-6, 0),
    "csi_interval": (0.001, 0.01),
    "csi_error_db": (-40, None),
    "amplifier_saturation": (1000, None),
    "amplifier_smoothness": (1, 3),
}
RADIO_CHANGES = {
    "snr_db": (25, 40),
    "cfo_hz": (2000, 1000),
    "sfo_ppm": (5, 1),
    "doppler_hz": (1, 0),
    "phase_noise_deg": (2, 0),
    "dc_offset": (0.02, 0),
    "drops_per_second": (1, 0),
    "tx_leakage_db": (-40, None),
    "tx_image_db": (-40, None),
    "rx_image_db": (-40, None),
    "swap_iq": (True, False),
    "amplifier_saturation": (3, None),
    "amplifier_smoothness": (1, 3),
}


@pytest.fixture(autouse=True)
def restless_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def setters(block):
    return {name[4:] for name in dir(type(block)) if name.startswith("set_")}


def links():
    assert set(LINK_CHANGES) == set(LIVE_SETTINGS)
    return [
        LINK.replace(**dict(zip(LINK_CHANGES, values, strict=True)))
        for values in zip(*LINK_CHANGES.values(), strict=True)
    ]


def run_while_changing(graph, changes, progress, amount, settled):
    """One thread per setting cycles through its values, until `progress` has grown by `amount`.

    Each ends on its last value, and the flowgraph then runs until it has `settled`.
    """
    enough, rounds = threading.Event(), [0] * len(changes)

    def change(index, block, name, values):
        while not enough.wait(0.001):
            for value in values:
                getattr(block, f"set_{name}")(value)
            rounds[index] += 1

    threads = [threading.Thread(target=change, args=(i, *each)) for i, each in enumerate(changes)]

    def until():
        if progress() and threads[0].ident is None:
            for thread in threads:
                thread.start()
        if progress() > amount and min(rounds) > 20:
            enough.set()
        return enough.is_set() and not any(each.is_alive() for each in threads) and settled()

    try:
        ours.run(graph, until)
    finally:
        enough.set()


def test_every_live_setting_of_the_symbol_blocks():
    graph, transmitter = gr.top_block(), ours.Transmitter(LINK, taps=TAPS)
    channel, receiver = ours.Channel(LINK, PATHS), ours.Receiver(LINK)
    sent = np.random.default_rng(0).integers(4, size=(2, 1009))
    sinks, changes = (
        [blocks.vector_sink_b() for _ in sent],
        [(channel, *each) for each in CHANNEL_CHANGES.items()],
    )
    changes += [(transmitter, "link", links()), (channel, "link", links())]
    changes += [(transmitter, "taps", [TAPS]), (transmitter, "csi", [TAPS])]
    changes += [(transmitter, "precoder", PRECODERS)]
    for user, sink in enumerate(sinks):
        graph.connect(blocks.vector_source_b(sent[user].tolist(), True), (transmitter, user))
        graph.connect((channel, user), (receiver, user), sink)
    connect_all(graph, 3, transmitter, channel)
    graph.msg_connect(channel, "csi", transmitter, "csi")
    for block in (transmitter, channel):
        assert setters(block) == {name for each, name, _ in changes if each is block}

    def follows_the_last_link():
        scheme = transmitter._precoder._feed.scheme
        return scheme.link == links()[-1] and type(scheme) is scheme_for(LINK)

    run_while_changing(
        graph, changes, lambda: sinks[0].nitems_read(0), 200_000, follows_the_last_link
    )
    for labels, sink in zip(sent, sinks, strict=True):  # none was lost, doubled or misplaced
        assert np.mean(np.resize(labels, len(sink.data())) != sink.data()) < 0.01


@pytest.mark.parametrize("threads", [1, 2])
def test_every_live_setting_of_the_packet_blocks(threads):
    graph, transmitter = gr.top_block(), ours.PacketTransmitter(LINK, threads, streams=True)
    radio, sinks = (
        ftnslp.radios.VirtualRadio(LINK, PATHS),
        [blocks.vector_sink_b() for _ in range(2)],
    )
    sent, changes = np.arange(251), [(radio, *each) for each in RADIO_CHANGES.items()]
    changes += [(transmitter, "link", links()), (transmitter, "csi", [TAPS, 2 * TAPS])]
    changes += [(transmitter, "precoder", PRECODERS)]
    connect_all(graph, 3, transmitter, radio)
    for user, sink in enumerate(sinks):
        receiver = ours.PacketReceiver(LINK, user, stream=True)
        graph.connect(blocks.vector_source_b(sent.tolist(), True), (transmitter, user))
        graph.connect((radio, user), receiver, sink)
        graph.msg_connect(receiver, "feedback", transmitter, "feedback")
    for block in (transmitter, radio):
        assert setters(block) == {name for each, name, _ in changes if each is block}

    def follows_the_last_values():
        faults = vars(radio._faults)
        assert all(faults[name] == values[-1] for name, values in RADIO_CHANGES.items())
        mac = transmitter.transmitter
        return mac.link == links()[-1] and mac.kind is scheme_for(LINK)

    run_while_changing(
        graph,
        changes,
        lambda: min(sink.nitems_read(0) for sink in sinks),
        30_000,
        follows_the_last_values,
    )
    for sink in sinks:
        np.testing.assert_array_equal(sink.data(), np.resize(sent, len(sink.data())))


def test_replacing_links_on_two_threads_leaves_the_warning_filters_alone():
    def replace():
        for target, _ in zip(itertools.cycle([10, 11]), range(2000)):
            LINK.replace(target_sinr_db=target)

    before, threads = list(warnings.filters), [threading.Thread(target=replace) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert warnings.filters == before
