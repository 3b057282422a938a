"""From soundings to the precoder's CSI. Reports between the two blocks may cross a network."""

from typing import Any

import pmt

from ..mac.csi_collector import Collector
from ..mac.reports import Report
from ..model.link import Link
from ..phy.frames.training import SOUNDING_PERIODS
from ..phy.frames.versions import frame_format
from ..phy.sounding import NoiseMeter, training_reader
from .messages import estimate_message, field, parse_complex_pdu, parse_report, report_message
from .runtime.base import checked_link
from .runtime.messaging import MessagePorts
from .symbols import require_finite, served_users


class ChannelEstimator(MessagePorts):
    """Estimate one user's channel from the sounding field of each frame.

    Parameters
    ----------
    link : Link
        The link settings.
    user : int, default 0
        The user, counted from 0.

    Notes
    -----
    Message input `sounding`: the output of that name of a `Synchroniser`.

    Message output `report`: a PDU with the user's taps, of shape (N, number of taps), and the
    variance of their error, for a `CsiCollector`.
    """

    def __init__(self, link: Link, user: int = 0) -> None:
        (user,) = served_users(link, user)
        super().__init__("ftnslp_channel_estimator")
        self._frame = frame_format(link)
        self._meter = NoiseMeter(user)
        self._readers = {
            SOUNDING_PERIODS * form.sounding_period: training_reader(form)
            for form in self._frame.trainings
        }
        self.add_message_input("sounding", self._estimate)
        self.add_message_output("report")

    def _estimate(self, message: Any) -> None:
        size = max(self._readers)
        metadata, values = parse_complex_pdu(message, size)
        if len(require_finite(values)) not in self._readers:
            raise ValueError(f"a sounding must have {size} values, not {len(values)}")
        named = (field(metadata, key) for key in ("run", "frame"))
        taps, noise = self._readers[len(values)].estimate(values)
        if measurement := self._meter.measurement(taps, noise, *named):
            self.publish("report", lambda: report_message(Report(measurement)))


class CsiCollector(MessagePorts):
    """Combine the users' reports into the channel state information (CSI) for a `Framer`.

    A user's row of the CSI is zero until that user reports, so it is not served.

    Parameters
    ----------
    link : Link
        The link settings.
    stale_frames : int, default 8
        A user's row becomes zero again when this number of messages have arrived on `tick`, or from
        another user, since its last report.

    Notes
    -----
    Message inputs: `report` takes the reports of all `ChannelEstimator` blocks. Connect `tick` to
    the `stats` of the `Framer`. Those messages also identify the transmitter's present run, and
    reports about an earlier run are ignored.

    Message output `csi`: taps of shape (K, N, ν+1).
    """

    def __init__(self, link: Link, stale_frames: int = 8) -> None:
        super().__init__("ftnslp_csi_collector")
        self._link = checked_link(link)
        self._collector = Collector(frame_format(link), stale_frames)
        self.add_message_input("report", self._collect)
        self.add_message_input("tick", self._tick)
        self.add_message_output("csi")

    def _collect(self, message: Any) -> None:
        if self._collector.add(parse_report(self._link, message).measurement):
            self._publish_csi()

    def _tick(self, message: Any) -> None:
        run = field(message, "run") if pmt.is_dict(message) else None
        if (isinstance(run, int) and self._collector.follow(run)) | self._collector.tick():
            self._publish_csi()

    def _publish_csi(self) -> None:
        self.publish("csi", lambda: estimate_message(self._collector.csi()))
