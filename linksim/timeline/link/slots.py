"""Cutting a block's data into slots."""

from linksim.scenario.derived import Timing
from linksim.timeline.air.downlink import Downlink
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.frame import Block
from linksim.timeline.link.flows import Flows
from linksim.timeline.link.scheduler import AllStreams


class Slots:
    """In each, the `scheduler` chooses the users, and the `flows` send and decode their codewords.

    A pilot in the middle of a slot stretches it, and the block's end cuts it short.
    """

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        slot_symbols: int,
        downlink: Downlink,
        scheduler: AllStreams,
        flows: Flows,
    ) -> None:
        self._clock, self._timing, self._slot_symbols = clock, timing, slot_symbols
        self._downlink, self._scheduler, self._flows = downlink, scheduler, flows

    def begin_block(self, block: Block) -> None:
        self._running = False
        self._last_symbol_ends = block.start + self._timing.symbols * self._timing.symbol

    def start(self) -> None:
        """The BS has something to transmit with."""
        if not self._running:
            self._running = True
            self._clock.start(self._run())

    def _run(self) -> Steps[None]:
        """Slot after slot, until the block has no symbol left."""
        while (start := self._downlink.next_symbol_ns()) < self._last_symbol_ends:
            yield self._clock.at(start, Rank.SLOT)
            if self._downlink.next_symbol_ns() > start:  # A pilot has come between.
                continue
            left = (self._last_symbol_ends - start) // self._timing.symbol
            symbols = min(self._slot_symbols, left)
            self._scheduler.begin_slot()
            self._flows.begin_slot(symbols)
            yield from self._wait_for_data(start, symbols * self._timing.symbol)
            self._scheduler.end_slot()
            self._flows.end_slot(start)

    def _wait_for_data(self, resumes: int, length_ns: int) -> Steps[None]:
        downlink, last = self._downlink, self._last_symbol_ends
        goal = downlink.data_ns + length_ns
        while downlink.data_ns < goal and resumes < last:
            yield self._clock.at(min(resumes + goal - downlink.data_ns, last), Rank.BASE_STATION)
            downlink.catch_up()
            resumes = downlink.next_symbol_ns()
