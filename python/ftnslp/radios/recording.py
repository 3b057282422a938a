"""The file radio."""

import os

import numpy as np

from ..blocks.base import Ports, StreamBlock, checked_link
from ..blocks.symbols import served_users
from ..channels.fading import Fading
from ..channels.paths import Paths
from ..channels.simulator import WaveformChannel
from ..files.recording import Recording
from ..files.recording_writer import RecordingWriter
from ..model.link import Link

READ_SAMPLES = 1 << 15


class RecordingSink(StreamBlock):
    """Records the N antennas or, with `user`, what that user hears: as SigMF, or as .cf32.

    SigMF keeps the link, and the `paths` that the antennas were precoded for, so that the
    recording decodes with no other input.
    """

    def __init__(
        self,
        link: Link,
        path: str | os.PathLike[str],
        user: int | None = None,
        paths: Paths | None = None,
    ) -> None:
        self.link = checked_link(link)
        channels = link.antennas if user is None else len(served_users(link, user))
        super().__init__("ftnslp_recording_sink", Ports(channels), Ports(0))
        self._open = lambda: RecordingWriter(path, link, channels, user, paths)
        self._writer: RecordingWriter | None = None

    def faults(self) -> dict[str, int]:
        """Counts of what went wrong."""
        return {}

    def process(self, items: np.ndarray) -> None:
        # Not before the first samples, so that a run that fails to start spares an old recording.
        if self._writer is None:
            self._writer = self._open()
            self.on_stop.append(self._writer.close)
        self._writer.write(items)


class RecordingSource(StreamBlock):
    """Plays what `user` hears in a recording, which is a path or an open `Recording`.

    Antenna signals go through the paths stored with them. Of other recordings with several
    channels, user k hears channel k.
    """

    def __init__(self, link: Link, path: str | os.PathLike[str] | Recording, user: int = 0) -> None:
        (self._user,) = served_users(link, user)
        super().__init__("ftnslp_recording_source", Ports(0), Ports(1))
        self.link = link
        self.recording = recording = path if isinstance(path, Recording) else Recording(path)
        self.position = 0
        self._channel = None
        rate = recording.settings.get("sample_rate", link.waveform_rate)
        if abs(rate / link.waveform_rate - 1) > 1e-7:
            raise ValueError(
                f"the recording has {rate:.12g} samples a second: give the link that rate"
            )
        if recording.paths and recording.channels == link.antennas:
            self._channel = WaveformChannel(Fading(link, recording.paths), np.zeros(1))
        elif recording.channels == 1:
            self._user = 0
        elif user >= recording.channels:
            raise ValueError(f"the recording has {recording.channels} channels, so no user {user}")

    def faults(self) -> dict[str, int]:
        """Counts of what went wrong."""
        return {}

    def generate(self) -> np.ndarray | None:
        if self.position >= self.recording.length:
            return None
        samples = self.recording.read(self.position, READ_SAMPLES)
        self.position += READ_SAMPLES
        if self._channel:
            samples = self._channel.push(samples)
            if self.position >= self.recording.length:
                samples = np.concatenate([samples, self._channel.flush()], axis=1)
        return samples[self._user : self._user + 1]
