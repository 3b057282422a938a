"""The file radio."""

import os
from typing import Any

import numpy as np
import pmt

from ..blocks.runtime.base import Ports, StreamBlock, Tag, checked_link
from ..blocks.symbols import served_users
from ..channels.fading import Fading
from ..channels.paths import Paths
from ..channels.simulator import WaveformChannel
from ..io.recordings.reader import Recording
from ..io.recordings.writer import RecordingWriter, load_writer
from ..model.link import Link
from .tags import tag_seconds

READ_SAMPLES = 1 << 15


class RecordingSink(StreamBlock):
    """Records the N antennas or, with `user`, what that user hears: as SigMF, or as .cf32.

    SigMF keeps the link, and the `paths` that the antennas were precoded for, so that the
    recording decodes with no other input. A radio's tags become its captures, which give the
    frequency, and how many samples each overflow lost.
    """

    buffer_items = 1 << 18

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
        load_writer(path)  # now, since a radio would overflow while it loaded
        self._open = lambda: RecordingWriter(path, link, channels, user, paths)
        self._writer: RecordingWriter | None = None
        self._marks: dict[int, dict[str, Any]] = {}  # the tags of the next samples, by offset
        self._frequency: float | None = None
        self._first_time: float | None = None  # of sample 0, on the radio's clock
        self._lost = self._start = 0  # the latter: of this stream, in the recording

    def reset(self) -> None:
        self._marks, self._start = {}, self._writer.samples if self._writer else 0

    def faults(self) -> dict[str, int]:
        """Counts of what went wrong."""
        return {}

    def route(self, tag: Tag) -> None:
        key = pmt.write_string(tag.key)
        if not tag.port and key in ("rx_time", "rx_freq"):
            self._marks.setdefault(self._start + tag.offset, {})[key] = tag.value

    def take(self, ports: list[np.ndarray]) -> None:
        # Not before the first samples, so that a run that fails to start spares an old recording.
        if self._writer is None:
            self._writer = self._open()
            self.on_stop.append(self._writer.close)
        self._writer.write(ports)
        for offset, marks in self._marks.items():
            self._follow(offset, marks)
            index = None if self._first_time is None else offset + self._lost
            self._writer.mark(offset, self._frequency, index)
        self._marks.clear()

    def _follow(self, offset: int, marks: dict[str, Any]) -> None:
        if pmt.is_real(frequency := marks.get("rx_freq", pmt.PMT_NIL)):
            self._frequency = pmt.to_double(frequency)
        if (time := tag_seconds(marks.get("rx_time", pmt.PMT_NIL))) is not None:
            rate = self.link.waveform_rate
            if self._first_time is None:
                self._first_time = time - offset / rate
            self._lost = max(self._lost, round((time - self._first_time) * rate) - offset)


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
        if abs(rate - link.waveform_rate) > max(1e-7 * rate, 1):  # WAV holds whole hertz
            raise ValueError(
                f"the recording has {rate:.12g} samples per second: give the link that rate"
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
