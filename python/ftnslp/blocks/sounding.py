"""From soundings to the precoder's CSI. Reports between the two blocks may cross a network."""

from typing import Any

from ..framing.format import SOUNDING_PERIODS, FrameFormat
from ..framing.sounding import Collector, Estimator, Report
from ..model.link import Link
from .base import checked_link
from .messages import CSI_VERSION, complex_pdu, csi_message, field, parse_complex_pdu
from .messaging import MessagePorts
from .symbols import require_finite, served_users


class ChannelEstimator(MessagePorts):
    """A `Synchroniser`'s `sounding` → this user's row of the CSI, on `report`."""

    def __init__(self, link: Link, user: int = 0) -> None:
        (user,) = served_users(link, user)
        super().__init__("ftnslp_channel_estimator")
        self._frame = FrameFormat(link)
        self._estimator = Estimator(self._frame, user)
        self.add_message_input("sounding", self._estimate)
        self.add_message_output("report")

    def _estimate(self, message: Any) -> None:
        size = SOUNDING_PERIODS * self._frame.sounding_period
        values = require_finite(parse_complex_pdu(message, size)[1])
        if len(values) != size:
            raise ValueError(f"a sounding has {size} values, not {len(values)}")
        if report := self._estimator.estimate(values.reshape(SOUNDING_PERIODS, -1)):
            metadata = {
                "version": CSI_VERSION,
                "user": report.user,
                "antennas": len(report.taps),
                "noise": report.noise,
            }
            self.publish("report", lambda: complex_pdu(metadata, report.taps))


class CsiCollector(MessagePorts):
    """Every user's `report` → the whole CSI, on `csi`.

    A user is left out until it reports, and again once `stale_frames` messages have come on
    `tick` (connect the framer's `stats`) or from another user since it last did.
    """

    def __init__(self, link: Link, stale_frames: int = 8) -> None:
        super().__init__("ftnslp_csi_collector")
        self._link = checked_link(link)
        self._collector = Collector(FrameFormat(link), stale_frames)
        self.add_message_input("report", self._collect)
        self.add_message_input("tick", self._tick)
        self.add_message_output("csi")

    def _collect(self, message: Any) -> None:
        antennas = self._link.antennas
        metadata, values = parse_complex_pdu(message, antennas * self._link.sounding_taps)
        if field(metadata, "antennas") != antennas or len(values) % antennas:
            raise ValueError(
                f"the report is for {field(metadata, 'antennas')} antennas and has {len(values)} "
                f"values, but the link has {antennas} antennas"
            )
        taps = values.reshape(antennas, len(values) // antennas)
        self._collector.add(Report(field(metadata, "user"), taps, field(metadata, "noise")))
        self._publish_csi()

    def _tick(self, _: Any) -> None:
        if self._collector.tick():
            self._publish_csi()

    def _publish_csi(self) -> None:
        csi = self._collector.csi()
        self.publish("csi", lambda: csi_message(csi.taps, error_db=csi.error_db))
