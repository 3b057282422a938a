"""Blocks that write and read recordings, in place of a radio."""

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
from ..io.recordings.writer import RecordingWriter
from ..model.link import Link
from .tags import tag_seconds

READ_SAMPLES = 1 << 15


class RecordingSink(StreamBlock):
    """Record the waveforms of all transmit antennas, or the samples that one user receives.

    A recording in the Signal Metadata Format (SigMF) also stores the link settings, so it can be
    decoded with no other information. A radio's `rx_freq` and `rx_time` tags are stored as SigMF
    captures, which give the carrier frequency and the number of samples lost in each overflow.

    Parameters
    ----------
    link : Link
        The link settings.
    path : str or path-like
        The file to write. A name that ends in `.cf32` gives raw complex float32 samples, with
        the channels interleaved. Other names give SigMF. An existing recording is not replaced
        until the first samples arrive.
    user : int, optional
        The user whose received samples are recorded, counted from 0. By default, the N transmit
        antennas are recorded.
    paths : Paths, optional
        The channel for which the antennas' waveforms were precoded. SigMF stores it, and
        `RecordingSource` then passes the waveforms through it.

    Notes
    -----
    Inputs: N complex streams at `link.waveform_rate`, or one if `user` is given. There are no
    outputs.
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
        self._open = lambda: RecordingWriter(path, link, channels, user, paths)
        self._writer: RecordingWriter | None = None
        self._marks: dict[int, dict[str, Any]] = {}  # the tags of the next samples, by offset
        self._frequency: float | None = None
        self._first_time: float | None = None  # of sample 0, on the radio's clock
        self._lost = self._start = 0  # the latter: of this stream, in the recording

    def reset(self) -> None:
        self._marks, self._start = {}, self._writer.samples if self._writer else 0

    def faults(self) -> dict[str, int]:
        """Return an empty dictionary, since a recording has no radio faults."""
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
    """Play the samples that one user receives, from a recording.

    If the recording holds the transmit antennas' waveforms and a channel, the waveforms are
    passed through that channel, with no noise. In any other recording with several channels,
    user k receives channel k. The stream ends at the end of the recording.

    Parameters
    ----------
    link : Link
        The link settings. If the recording states a sample rate, `link.waveform_rate` must
        equal it.
    path : str, path-like or Recording
        The recording, for example a Signal Metadata Format (SigMF) file or a raw `.cf32` file.
    user : int, default 0
        The user, counted from 0.

    Notes
    -----
    Output: one complex stream at `link.waveform_rate`. There are no inputs.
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
                f"the recording has {rate:.12g} samples per second, but the link has "
                f"{link.waveform_rate:.12g}: set the link's sample_rate to the recording's rate"
            )
        if recording.paths and recording.channels == link.antennas:
            self._channel = WaveformChannel(Fading(link, recording.paths), np.zeros(1))
        elif recording.channels == 1:
            self._user = 0
        elif user >= recording.channels:
            raise ValueError(
                f"the recording has {recording.channels} channels, so it has no user {user}: "
                f"choose a user from 0 to {recording.channels - 1}"
            )

    def faults(self) -> dict[str, int]:
        """Return an empty dictionary, since a recording has no radio faults."""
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
