"""The BS's radio. It either hears pilots or sends data, never both."""

import numpy as np
import simpy

from linksim.arrays import Array
from linksim.scenario.derived import Timing
from linksim.timeline.air.downlink import Downlink
from linksim.timeline.air.uplink import Uplink
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.frame import Block
from linksim.timeline.records.ledger import Ledger
from linksim.timeline.records.time_budget import Span
from linksim.trace.writer import EventLog


class Radio:
    """It asks the users for pilots through `requests`, and correlates what the uplink brings."""

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        correlator: Array,
        requests: simpy.Store,
        uplink: Uplink,
        downlink: Downlink,
        ledger: Ledger,
        log: EventLog,
    ) -> None:
        self._clock, self._timing, self._correlator = clock, timing, correlator
        self._requests, self._uplink = requests, uplink
        self._downlink, self._ledger, self._log = downlink, ledger, log

    def begin_block(self, block: Block) -> None:
        """Training is agreed beforehand, so it takes place whether or not anyone listens."""
        self._block, self._free_at, self._subphases = block, block.start, 0
        if block.subphases:
            self._ledger.spend(Span("training", block.start, block.patterns_end))
            self._training = self._sound(block.start, block.subphases)

    def hear_patterns(self) -> Steps[Array]:
        """(K, S, M), once the block's patterns are over."""
        training = self._training
        if not training.processed:
            yield self._clock.all_of([training])  # Each listener wakes at an event of its own.
        observations: Array = np.array(training.value)
        return observations

    def hear_pilot(self) -> Steps[Array]:
        """(K, M), after one sub-phase. One that does not fit waits for the next block."""
        while True:
            start = max(self._clock.now_ns, self._free_at, self._downlink.busy_until())
            if (end := start + self._timing.subphase) <= self._block.end:
                break
            yield self._clock.at(self._block.end, Rank.TIMEOUT)
        if self._log.detailed:
            self._log.emit("bs", "bs.pilot", subphase=self._subphases, start_ns=start)
        self._downlink.pause_until(end)
        self._ledger.spend(Span("training", start, end, interrupts=True))
        sounding = self._sound(start, 1)
        yield sounding
        observation: Array = np.asarray(sounding.value)[..., 0, :]
        return observation

    def send_data(self, precoder: Array, expected_channels: Array) -> None:
        self._downlink.use(precoder, np.vecdot(expected_channels, precoder.mT))
        self._ledger.begin_data(self._downlink.next_symbol_ns())

    def data_sent(self) -> tuple[int, int]:
        return self._downlink.data_sent()

    def _sound(self, start: int, count: int) -> simpy.Process:
        subphases = range(self._subphases, self._subphases + count)
        self._subphases, self._free_at = subphases.stop, start + count * self._timing.subphase
        self._requests.put((start, subphases))
        return self._clock.start(self._correlate(start, subphases))

    def _correlate(self, start: int, subphases: range) -> Steps[Array]:
        clock, length, rank = self._clock, self._timing.subphase, Rank.BASE_STATION
        # The arithmetic is done at the end, so until then there is only the log to write.
        for subphase in subphases if self._log.detailed else subphases[-1:]:
            yield clock.at(start + (subphase - subphases.start + 1) * length, rank)
            if self._log.detailed:
                self._log.emit("bs", "bs.correlate", subphase=subphase)
        heard = self._uplink.receive(self._correlator)
        if subphases.stop == self._block.subphases:
            self._ledger.record.observations = heard
        return heard
