"""The SNR that 1% packet loss needs: on the virtual radio, and with perfect sync and CSI.

Both send the same frames through the same channels, frame by frame and without the scheduler.
Prints the table of docs/over-the-air.md.
"""

import functools
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp.blas import use_one_blas_thread
from gnuradio.ftnslp.channels import front_end
from gnuradio.ftnslp.channels.fading import Fading
from gnuradio.ftnslp.channels.paths import trimmed
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.channels.simulator import WaveformChannel
from gnuradio.ftnslp.framing.builder import FrameBuilder, Plan
from gnuradio.ftnslp.framing.format import FrameFormat
from gnuradio.ftnslp.framing.sounding import Collector, Estimator
from gnuradio.ftnslp.framing.synchroniser import Synchroniser
from gnuradio.ftnslp.packets.multiplex import Demultiplexer, Multiplexer
from gnuradio.ftnslp.packets.packet import Decoder, Encoder
from gnuradio.ftnslp.precoding.live import Estimate
from gnuradio.ftnslp.waveform.resampler import matched_filter

DRAWS, FRAMES, PAYLOAD_BYTES = 20, 8, 640


class Traffic:
    """Full frames for every user, and the count of packets that come through."""

    def __init__(self, link: ftnslp.Link) -> None:
        self.frame = FrameFormat(link)
        self.builder, users = FrameBuilder(self.frame), range(link.users)
        self.senders = [
            Multiplexer(print, functools.partial(self._packet, Encoder(link.fec))) for _ in users
        ]
        self.readers = [(Demultiplexer(self.frame, user), Decoder(link.fec)) for user in users]

    @staticmethod
    def _packet(encoder: Encoder, room: int) -> bytes:
        fits = encoder.payload_size(room) >= PAYLOAD_BYTES
        return encoder.encode(bytes(PAYLOAD_BYTES)) if fits else b""

    def send(self, plan: Plan) -> tuple[np.ndarray, float]:
        contents = [sender.pack(0, plan.slots.capacity) for sender in self.senders]
        waveforms, _, gain = self.builder.build(plan, contents)
        return waveforms, gain

    def receive(self, user: int, symbols: np.ndarray) -> None:
        reader, decoder = self.readers[user]
        contents = reader.unpack(symbols)
        for packet in contents.packets if contents else []:
            decoder.decode(packet)

    def loss(self) -> float:
        delivered = sum(decoder.delivered for _, decoder in self.readers)
        return 1 - delivered / sum(sender.sent for sender in self.senders)


def perfect(link: ftnslp.Link, frames: int, snr_db: float, seed: int) -> float:
    traffic, fading = Traffic(link), Fading(link, ftnslp.random_channel(link, seed=seed))
    plan = traffic.builder.plan(Estimate(fading.taps()))
    assert plan and trimmed(fading.taps()).shape == fading.taps().shape
    rng = np.random.default_rng([seed, 9])
    times = plan.slots.times[plan.slots.data] + plan.design.timing.delay
    for _ in range(frames):
        waveforms, gain = traffic.send(plan)
        channel, matched = WaveformChannel(fading, np.zeros(1)), matched_filter(link, link.users)
        heard = np.concatenate([channel.push(waveforms), channel.flush()], axis=1)
        heard += front_end.noise_deviation(link, snr_db) * complex_normal(rng, heard.shape)
        symbols = matched.push(heard)[:, traffic.frame.precoded_start + times]
        for user in range(link.users):
            traffic.receive(user, symbols[user] / (gain * link.amplitudes[user]))
    return traffic.loss()


def virtual(link: ftnslp.Link, frames: int, snr_db: float, seed: int) -> float:
    traffic, users = Traffic(link), range(link.users)
    faults = front_end.Impairments(snr_db=snr_db, cfo_hz=10e3, sfo_ppm=5, doppler_hz=0.1)
    fading = Fading(link, ftnslp.random_channel(link, seed=seed), faults.doppler(link), seed)
    channel, phases = WaveformChannel(fading, np.zeros(1)), front_end.chain_phases(link, seed)
    radios = [front_end.FrontEnd(link, faults, user, seed) for user in users]
    finders = [Synchroniser(traffic.frame, user) for user in users]
    estimators = [Estimator(traffic.frame, user) for user in users]
    collector = Collector(traffic.frame)

    def bursts() -> Iterator[np.ndarray]:
        for index in range(frames + 3):
            plan = traffic.builder.plan(collector.csi()) if 2 <= index < frames + 2 else None
            yield traffic.send(plan)[0] if plan else traffic.builder.sounding_only()

    for burst in bursts():
        heard = channel.push(front_end.converted(burst) * phases[:, None])
        for user in users:
            for frame in finders[user].push(radios[user].push(heard[user])[0]):
                if report := estimators[user].estimate(frame.sounding):
                    collector.add(report)
                if frame.payload:
                    traffic.receive(user, frame.payload.symbols)
    return traffic.loss()


def needed_snr(size: int, scheme: str, draws: int, frames: int) -> float:
    """Steps up a decibel at a time, and interpolates the logarithm of the loss."""
    link = ftnslp.Link(users=size, antennas=size, lookahead="auto", nyquist_period=1.25e-6)
    run, snr_db, previous = {"perfect": perfect, "virtual": virtual}[scheme], 18, 1.0
    with ProcessPoolExecutor() as pool:
        while True:
            loss = np.mean(
                list(pool.map(functools.partial(run, link, frames, snr_db), range(draws)))
            )
            print(f"{size}×{size} {scheme} {snr_db} dB: {loss:.2%}", file=sys.stderr)
            if loss <= 0.01:
                return snr_db - np.log(0.01 / max(loss, 1e-4)) / np.log(previous / max(loss, 1e-4))
            snr_db, previous = snr_db + 1, loss


if __name__ == "__main__":
    use_one_blas_thread()
    for size in (2, 4):
        ideal, real = (needed_snr(size, each, DRAWS, FRAMES) for each in ("perfect", "virtual"))
        print(f"| {size}×{size} | {ideal:.1f} dB | {real:.1f} dB | {real - ideal:.1f} dB |")
