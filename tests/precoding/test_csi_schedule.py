"""CSI that is offered on one thread while the stream runs on another."""

import sys
import threading

from gnuradio.ftnslp.precoding.csi_schedule import CsiSchedule, Estimate


def test_the_stream_goes_on_and_ends_with_the_newest_csi():
    schedule, last, interval = CsiSchedule(lambda csi: csi.frame), 30_000, sys.getswitchinterval()
    schedule.offer(Estimate(None, frame=1))

    def offer():
        for number in range(2, last + 1):
            schedule.offer(Estimate(None, frame=number), number if number % 7 == 0 else None)
            schedule.renew()

    offering, block, in_use = threading.Thread(target=offer), 0, None
    sys.setswitchinterval(1e-6)
    try:
        offering.start()
        while offering.is_alive() or block <= last:
            for prepared, count in schedule.runs(block, 3):
                assert count >= 0
                block, in_use = block + count, prepared or in_use
        schedule.offer(Estimate(None, frame=-1))
        while in_use != -1:
            in_use = schedule.due(block) or in_use
    finally:
        sys.setswitchinterval(interval)
        offering.join()


def test_csi_that_comes_during_a_preparation_is_not_lost():
    def prepare(csi):  # on the schedule's own thread, while the stream waits for it
        if csi.frame == 1 and not offered:
            offered.append(schedule.offer(Estimate(None, frame=2), 3))
        return csi.frame

    schedule, offered = CsiSchedule(prepare), []
    schedule.offer(Estimate(None, frame=1), 5)
    assert schedule.due(5) == 2
