"""The users: all of them send their pilots in each sub-phase that the BS asks for."""

import simpy

from linksim.scenario.derived import Timing
from linksim.timeline.air.uplink import Uplink
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.trace.writer import EventLog


class Users:
    """Each of the `requests` is a start in nanoseconds, and a range of sub-phases."""

    def __init__(
        self, clock: Clock, timing: Timing, count: int, uplink: Uplink, log: EventLog
    ) -> None:
        self._clock, self._timing, self._count = clock, timing, count
        self._uplink, self._log = uplink, log
        self.requests = simpy.Store(clock)
        clock.start(self._send_pilots())

    def _send_pilots(self) -> Steps[None]:
        clock, timing, log = self._clock, self._timing, self._log
        while True:
            start, subphases = yield self.requests.get()
            for turn, subphase in enumerate(subphases):
                yield clock.at(start + turn * timing.subphase + timing.guard, Rank.PILOT)
                self._uplink.send_pilots()
                if log.detailed:
                    for user in range(self._count):
                        log.emit(f"user{user}", "user.pilot", user=user, subphase=subphase)
