"""The simulated channel, and a source of CSI without one."""

import os
from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..channels.amplifier import DEFAULT_SMOOTHNESS, Amplifier
from ..channels.fading import estimated
from ..channels.paths import Paths, equivalent_taps
from ..channels.simulator import WaveformChannel
from ..channels.traces import Trace, in_time
from ..io.csi.playing import DOPPLER_IS_GIVEN, played
from ..io.csi.reader import Csi, load_csi
from ..model.checks import real
from ..model.link import Link, per_user
from .messages import csi_message
from .retuning import SETTING, require_live_change
from .runtime.base import Ports, StreamBlock, checked_link
from .runtime.messaging import MessagePorts
from .symbols import require_finite


def logged_channel(
    name: str, link: Link, channel: Paths | Csi, snapshot: int, has_doppler: bool
) -> Paths | Trace:
    """What a block simulates for its argument. How a file was taken is logged under `name`."""
    result, notes = played(link, channel, snapshot, DOPPLER_IS_GIVEN * has_doppler)
    for note in notes:
        gr.logger(name).info(note)
    return result


class Channel(StreamBlock):
    """Simulate a multipath channel from N antennas to K users, with fading and noise.

    Parameters
    ----------
    link : Link
        The link settings.
    paths : Paths or Csi
        The channel at time 0, or a file of channel state information (CSI) that `load_csi` has
        read. A file is scaled to a mean gain of 1. It is played over time if it has time stamps and
        `doppler_hz` is 0.
    noise_variance : float or sequence of K floats, optional
        The noise variance σ² after the matched filter. 0 means no noise. The default is the link's
        value.
    seed : int, default 0
        The seed of the noise, the fading and the CSI error.
    doppler_hz : float, default 0
        The maximum Doppler shift, in Hz.
    csi_interval : float, default 0
        The time between CSI messages, in seconds of signal. With 0, one message is sent at the
        start.
    csi_error_db : float, optional
        The power of a random error in the published CSI, in dB relative to the channel. By default
        the CSI is exact.
    amplifier_saturation : float, optional
        If given, each antenna has a Rapp amplifier with this maximum output amplitude. The CSI does
        not include the amplifier.
    amplifier_smoothness : float, default 2
        The parameter p of the Rapp model. A larger value gives a sharper transition to saturation.
    snapshot : int, default 0
        The snapshot of the CSI file at which to start.

    Notes
    -----
    Inputs: N complex streams. Outputs: K complex streams. All are at `link.waveform_rate`.

    Message output `csi`: the present taps, of shape (K, N, ν+1), for the `csi` input of a precoder.

    There is a setter for every parameter except `paths`, `seed` and `snapshot`.
    """

    mixes_streams = True

    def __init__(
        self,
        link: Link,
        paths: Paths | Csi,
        noise_variance: float | Sequence[float] | None = None,
        seed: int = 0,
        doppler_hz: float = 0.0,
        csi_interval: float = 0.0,
        csi_error_db: float | None = None,
        amplifier_saturation: float | None = None,
        amplifier_smoothness: float = DEFAULT_SMOOTHNESS,
        snapshot: int = 0,
    ) -> None:
        self.link = checked_link(link)
        self._amplifier = Amplifier(amplifier_saturation, amplifier_smoothness)
        super().__init__("ftnslp_channel", Ports(link.antennas), Ports(link.users))
        channel = logged_channel("ftnslp_channel", link, paths, snapshot, bool(doppler_hz))
        self._varying = in_time(link, channel, doppler_hz, seed)
        self._channel = WaveformChannel(self._varying, np.zeros(link.users), seed)
        self.set_noise_variance(noise_variance)
        self.set_csi_interval(csi_interval)
        self.set_csi_error_db(csi_error_db)
        self._rng = np.random.default_rng([seed, 3])
        self._seconds = self._published = 0.0
        self.add_message_output("csi")

    def set_noise_variance(self, noise_variance: float | Sequence[float] | None) -> None:
        """Change the noise variance. None selects the link's value."""
        with SETTING:
            variance = self.link.noise_variance if noise_variance is None else noise_variance
            checked = per_user("noise_variance", variance, self.link.users, 0, 1e12)
            self._channel.noise_variance = np.array(checked)
            self._own_noise = noise_variance

    def set_link(self, link: Link) -> None:
        """Use the noise variance of `link`, unless the block was given its own."""
        require_live_change(self.link, checked_link(link))
        with SETTING:
            self.link = link
            self.set_noise_variance(self._own_noise)

    def set_doppler_hz(self, doppler_hz: float) -> None:
        """Change the maximum Doppler shift, in Hz."""
        self.soon(self._channel.set_doppler, self._varying.checked_doppler(doppler_hz))

    def set_csi_interval(self, csi_interval: float) -> None:
        """Change the time between CSI messages, in seconds of signal."""
        self._interval = real("csi_interval", csi_interval, 0, 1e6)

    def set_csi_error_db(self, csi_error_db: float | None) -> None:
        """Change the error of the published CSI, in dB. None makes the CSI exact."""
        self._error_db = csi_error_db and real("csi_error_db", csi_error_db, -120, 0)

    def set_amplifier_saturation(self, saturation: float | None) -> None:
        """Change the amplifiers' maximum output amplitude. None removes the amplifiers."""
        with SETTING:
            self._amplifier = Amplifier(saturation, self._amplifier.smoothness)

    def set_amplifier_smoothness(self, smoothness: float) -> None:
        """Change the parameter p of the amplifiers' Rapp model."""
        with SETTING:
            self._amplifier = Amplifier(self._amplifier.saturation, smoothness)

    def reset(self) -> None:
        self._channel.restart()
        self._seconds = self._channel.seconds

    def started(self) -> None:
        self._publish_csi()

    def process(self, items: np.ndarray) -> np.ndarray:
        self._seconds += items.shape[1] / self.link.waveform_rate
        if self._interval and self._seconds >= self._published + self._interval:
            self._publish_csi()
        return self._channel.push(self._amplifier(require_finite(items)))

    def finish(self) -> np.ndarray | None:
        return self._channel.flush() if self.worker.taken else None

    def _publish_csi(self) -> None:
        self._published = self._seconds
        taps = self._varying.taps(self._seconds)
        self.publish("csi", lambda: csi_message(estimated(taps, self._error_db, self._rng)))


class CsiSource(MessagePorts):
    """Publish channel state information (CSI) when the flowgraph starts, and then end.

    Parameters
    ----------
    link : Link
        The link settings.
    channel : str, path-like, Csi or Paths
        The name of a CSI file, the result of `load_csi`, or a multipath channel.
    snapshot : int, default 0
        The snapshot of the file that is published first.
    blocks_per_snapshot : int, default 0
        If it is not 0, the file's later snapshots are published too. Each takes effect this number
        of blocks after the one before.

    Notes
    -----
    Message output `csi`: taps of shape (K, N, ν+1), for the `csi` input of a precoder. There are no
    streams.
    """

    def __init__(
        self,
        link: Link,
        channel: str | os.PathLike[str] | Csi | Paths,
        snapshot: int = 0,
        blocks_per_snapshot: int = 0,
    ) -> None:
        super().__init__("ftnslp_csi_source")
        self.add_message_output("csi")
        checked_link(link)
        if isinstance(channel, Paths):
            self._messages = [csi_message(equivalent_taps(link, channel))]
            return
        csi = channel if isinstance(channel, Csi) else load_csi(channel)
        self._messages = [csi_message(csi.taps(link, snapshot))]
        if blocks_per_snapshot:
            self._messages += [
                csi_message(csi.taps(link, later), (later - snapshot) * blocks_per_snapshot)
                for later in range(snapshot + 1, len(csi.values))
            ]

    def start(self) -> bool:
        super().start()
        for message in self._messages:
            self.message_port_pub(pmt.intern("csi"), message)
        self.end()
        return True
