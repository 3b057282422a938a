"""What became of each frame of a closed loop, with one row per frame and user."""

import collections
import math
from collections.abc import Callable

import numpy as np

from ..channels.air import Propagation
from ..mac.transmitter import MacTransmitter
from ..phy.frames.format import FRAME_NUMBERS
from ..phy.transmit_chain import Burst
from .prediction_error import PredictionMeter

# docs/reference/formats.md says what each column holds.
ROW = np.dtype(
    [
        ("time", float),
        ("duration", float),
        ("frame", np.int64),
        ("user", np.int32),
        ("mcs", "U16"),
        ("evm", float),
        ("csi_age", float),
        ("prediction_error_db", float),
        ("packets", np.int32),
        ("lost_packets", np.int32),
        ("loss", float),
        ("delivered_bytes", np.int64),
        ("bits_per_symbol", float),
    ]
)


class FrameLog:
    """Gives each frame's rows to `sink`, once the receivers have had time to decode it."""

    def __init__(
        self, transmitter: MacTransmitter, air: Propagation, sink: Callable[[np.ndarray], None]
    ) -> None:
        self._transmitter, self._air, self._sink = transmitter, air, sink
        self._meter = PredictionMeter(air.channel.varying, transmitter.link.sounding_taps)
        self._open: collections.OrderedDict[int, np.ndarray] = collections.OrderedDict()
        self._sent = [0] * transmitter.link.users  # packets
        self.settled = 0.0  # the end of the last frame that `sink` was given

    def sent(self, burst: Burst, start: float) -> None:
        """Note a frame that has just been built. Its packets count as lost until they come."""
        frame, rows = burst.frame, []
        errors_db = self._prediction_errors_db(start + frame.seconds / 2)
        for index, user in enumerate(self._transmitter.users):
            served = burst.precoding is not None and burst.precoding.served[index]
            mcs, age = (user.mcs, user.csi_age) if served else ("", math.nan)
            bits = frame.bits_of(index) if served else math.nan
            packets, self._sent[index] = user.queue.sent - self._sent[index], user.queue.sent
            facts = mcs, math.nan, age, errors_db.get(index, math.nan), packets, packets
            rows.append((start, frame.seconds, frame.number, index, *facts, math.nan, 0, bits))
        self._open[frame.number % FRAME_NUMBERS] = np.array(rows, ROW)

    def heard(self, user: int, number: int, evm: float, packets: int) -> None:
        """Note that a user has demodulated a frame, and has decoded so many of its packets."""
        if (rows := self._open.get(number)) is not None:
            rows["evm"][user] = evm
            rows["lost_packets"][user] -= packets

    def delivered(self, user: int, number: int | None, size: int) -> None:
        """Note that a frame has brought a user so many bytes that it did not have."""
        if number is not None and number in self._open:
            self._open[number]["delivered_bytes"][user] += size

    def settle(self, until: float) -> None:
        """Pass on the frames that had ended by that time."""
        while self._open:
            rows = next(iter(self._open.values()))
            if (end := rows["time"][0] + rows["duration"][0]) > until:
                return
            self._open.popitem(last=False)
            sent = rows["packets"] > 0
            np.divide(rows["lost_packets"], rows["packets"], out=rows["loss"], where=sent)
            self.settled = float(end)
            self._sink(rows)

    def _prediction_errors_db(self, time: float) -> dict[int, float]:
        if not (estimates := self._transmitter.scheduler.estimates(time)):
            return {}
        gains = self._air.channel.varying.gains(time)[list(estimates)] * self._air.phases
        errors = self._meter.errors(np.array(list(estimates.values())), gains)
        return dict(zip(estimates, 10 * np.log10(errors), strict=True))
