"""What frames of version 3 promise, on the closed loop."""

import io

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.mac.delivery import Payloads
from gnuradio.ftnslp.sim.closed_loop import ClosedLoop
from support import PACKET_LINK as LINK
from support import command_json

FOUR = LINK.replace(users=4, antennas=4)


def transfer(link, size, folder=None, **faults):
    files = [io.BytesIO(np.random.default_rng(user).bytes(size)) for user in range(link.users)]
    paths = ftnslp.random_channel(link, seed=7)
    return ClosedLoop(link, paths, Impairments(**faults), 7, files, None, folder), files


@pytest.mark.parametrize("snr_db", [12, 30])
def test_it_carries_more_than_version_2_with_a_tenth_of_overhead(snr_db):
    new, old = (transfer(FOUR.replace(frame_version=v), 200_000, snr_db=snr_db)[0] for v in (3, 2))
    new.run(), old.run()
    assert not new.sending.shortfall() and new.sending.figures()["overhead"] <= 0.1
    assert old.transmitter.seconds > 1.2 * new.transmitter.seconds


def test_every_byte_arrives_at_0_db_and_is_verified(tmp_path):
    loop, files = transfer(FOUR, 10_000, tmp_path, snr_db=0)
    loop.run()
    for receiving, file in zip(loop.receivings, files, strict=True):
        assert receiving.close()["verified"] is True
        assert (tmp_path / f"user{receiving.receiver.user}.bin").read_bytes() == file.getvalue()


@pytest.mark.parametrize("frequency", [0.031, -0.113, 0.2])
def test_a_tone_costs_no_more_frames_than_noise_of_its_power(frequency):
    def heard_share(interference):
        done = [0, 0]

        def hook(user, samples):
            times = done[user] + np.arange(len(samples))
            done[user] += len(samples)
            return samples + samples.std() * 10 ** (-10 / 20) * interference(times)

        simulator = ftnslp.LinkSimulator(LINK, ftnslp.random_channel(LINK), rx_hook=hook)
        simulator.run(0.2)
        rows = simulator.run(0.6).rows
        return np.isfinite(rows["evm"]).mean(), rows["delivered_bytes"].sum()

    rng = np.random.default_rng(0)
    # The matched filter passes all of the tone, but only 0.8 MHz of the noise's 2 MHz.
    noise = heard_share(lambda times: np.sqrt(2 / 0.8) * complex_normal(rng, times.shape))
    tone = heard_share(lambda times: np.exp(2j * np.pi * frequency * times))
    assert tone[0] >= noise[0] > 0.9 and tone[1] > 0.85 * noise[1]


def test_a_datagram_on_a_quiet_link_takes_under_50_ms():
    loop = ClosedLoop(FOUR, ftnslp.random_channel(FOUR), Impairments(), 0, [], None, None)
    transmitter, sent, latencies = loop.transmitter, [], []

    def arrived(part: Payloads):
        latencies.append(transmitter.seconds - sent[part.sequence])

    loop.receivings[0].add = arrived
    for time in np.arange(0.1, 1, 0.017):
        while transmitter.seconds < time:
            loop.step()
        sent.append(time)
        transmitter.send(0, bytes(500), time)
    assert len(latencies) > 45 and np.mean(latencies) < 0.05 and np.median(latencies) < 0.04


def test_design_finds_that_alpha_min_is_not_the_best_at_a_high_snr():
    flags = "--users", 2, "--antennas", 2, "--padding", "cyclic", "--snr-db"
    high = command_json("design", *flags, 40)
    assert high["best_alpha"] > high["min_alpha"] + 0.01
    goodputs = {row["alpha"]: row["goodput"] for row in high["goodput_by_alpha"]}
    assert goodputs[high["best_alpha"]] == max(goodputs.values()) > 8 * 12.5e6
