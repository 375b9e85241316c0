"""Cutting a block's data into slots, each with a codeword for every user."""

import itertools
from collections.abc import Sequence
from typing import Any

from linksim.arrays import Array
from linksim.scenario import derived
from linksim.scenario.derived import Timing, nanoseconds
from linksim.scenario.schema import Settings
from linksim.timeline.air.downlink import Downlink
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.frame import Block
from linksim.timeline.link.harq import Codeword, Harq
from linksim.timeline.link.queue import Queue, arrival_times
from linksim.timeline.link.reception import Reception
from linksim.timeline.records.ledger import BlockRecord
from linksim.timeline.records.link_accounts import Accounts
from linksim.trace.writer import EventLog
from linksim.world.streams import Purpose, Streams


class Slots:
    """Rates come from `expect`, which the BS calls; decoding from the `reception`.

    A pilot in the middle of a slot stretches it, and the block's end cuts it short.
    """

    def __init__(
        self,
        clock: Clock,
        settings: Settings,
        timing: Timing,
        downlink: Downlink,
        reception: Reception,
        streams: Streams,
        log: EventLog,
    ) -> None:
        link, traffic, users = settings.link, settings.traffic, settings.users.count
        self._clock, self._timing, self._blocks = clock, timing, settings.blocks
        self._downlink, self._reception = downlink, reception
        self._slot_symbols, self._feedback = link.slot_symbols, nanoseconds(link.feedback_time)
        self._uses = derived.uses_per_symbol(settings)
        self._accounts = accounts = Accounts(settings, timing)
        self._queues: list[Queue] = []
        if traffic.model != "full-buffer":
            # A stream for each user, so that its packets come at the same times in any scenario.
            for user, rng in enumerate(streams.open(Purpose.TRAFFIC).spawn(users)):
                times = arrival_times(traffic, rng)
                self._queues.append(Queue(clock, traffic, user, users, times, accounts, log))
        rng = streams.open(Purpose.DECODING)
        draws = itertools.chain.from_iterable(rng.random(256).tolist() for _ in itertools.count())
        queues: Sequence[Queue | None] = self._queues or [None] * users
        self._users = [Harq(link, k, queue, draws, accounts, log) for k, queue in enumerate(queues)]

    def begin_block(self, block: Block) -> None:
        self._block, self._running = block, False
        self._last_symbol_ends = block.start + self._timing.symbols * self._timing.symbol
        self._accounts.begin_block()
        for queue in self._queues:
            queue.begin_block(block.end)

    def expect(self, sinr: Array) -> None:
        """The BS has taken up a precoder, and expects these SINRs of it."""
        self._expected: list[float] = sinr.tolist()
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
            on_air = {
                user: codeword
                for user, harq in enumerate(self._users)
                if (codeword := harq.send(self._expected[user], symbols * self._uses))
            }
            self._reception.begin_slot(symbols, wanted=bool(on_air))
            yield from self._wait_for_symbols(start)
            nats, variances = self._reception.heard.tolist()
            for user, codeword in on_air.items():
                self._users[user].decode(codeword, start, nats[user], variances[user])
            if on_air:
                self._clock.start(self._feed_back(on_air))

    def _wait_for_symbols(self, resumes: int) -> Steps[None]:
        while (missing := self._reception.missing_symbols) and resumes < self._last_symbol_ends:
            ends = min(resumes + missing * self._timing.symbol, self._last_symbol_ends)
            yield self._clock.at(ends, Rank.BASE_STATION)
            self._downlink.catch_up()
            resumes = self._downlink.next_symbol_ns()

    def _feed_back(self, answered: dict[int, Codeword]) -> Steps[None]:
        yield self._clock.after(self._feedback, Rank.BASE_STATION)
        for user, codeword in answered.items():
            self._users[user].hear(codeword)

    def end_block(self, record: BlockRecord) -> dict[str, Any]:
        last = self._block.index + 1 == self._blocks
        for queue in self._queues:
            queue.catch_up()
            if last:
                queue.end_drop()
        return self._accounts.end_block(record, last)
