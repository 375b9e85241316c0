"""Cutting a block's data into slots, each with a codeword for every user."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from linksim.arrays import Array
from linksim.phy.decoding import information
from linksim.scenario import derived
from linksim.scenario.derived import Timing, nanoseconds
from linksim.scenario.schema import Settings
from linksim.timeline.air.downlink import Downlink
from linksim.timeline.clock import Clock, Rank
from linksim.timeline.frame import Block
from linksim.timeline.link.harq import Codeword, Harq
from linksim.timeline.link.queue import Queue, arrival_times
from linksim.timeline.records.ledger import BlockRecord
from linksim.timeline.records.link_accounts import Accounts
from linksim.trace.writer import EventLog
from linksim.world.streams import Purpose, Streams


class Slots:
    """Rates come from `expect`, which the BS calls; decoding from what the downlink carried.

    A pilot in the middle of a slot stretches it, and the block's end cuts it short.
    """

    def __init__(
        self,
        clock: Clock,
        settings: Settings,
        timing: Timing,
        downlink: Downlink,
        streams: Streams,
        log: EventLog,
    ) -> None:
        link, traffic, users = settings.link, settings.traffic, settings.users.count
        self._clock, self._timing, self._downlink, self._blocks = (
            clock,
            timing,
            downlink,
            settings.blocks,
        )
        self._slot_symbols, self._feedback = link.slot_symbols, nanoseconds(link.feedback_time)
        self._uses, self._gap = derived.uses_per_symbol(settings), 10 ** (link.gap / 10)
        self._accounts = accounts = Accounts(settings, timing)
        self._queues: list[Queue] = []
        if traffic.model != "full-buffer":
            # A stream for each user, so that its packets come at the same times in any scenario.
            for user, rng in enumerate(streams.open_for_user(Purpose.TRAFFIC).spawn(users)):
                times = arrival_times(traffic, rng)
                self._queues.append(Queue(clock, traffic, user, users, times, accounts, log))
        rng = streams.open(Purpose.DECODING)
        draws = itertools.chain.from_iterable(rng.random(256).tolist() for _ in itertools.count())
        queues: Sequence[Queue | None] = self._queues or [None] * users
        self._users = [Harq(link, k, queue, draws, accounts, log) for k, queue in enumerate(queues)]
        downlink.on_segments = self._gather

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
            self._await_slot()

    def _await_slot(self) -> None:
        if (start := self._downlink.next_symbol_ns()) < self._last_symbol_ends:
            self._clock.call_at(start, Rank.SLOT, self._start_slot)

    def _start_slot(self) -> None:
        now, symbol = self._clock.now_ns, self._timing.symbol
        if self._downlink.next_symbol_ns() > now:  # A pilot has come between.
            self._await_slot()
            return
        self._missing = symbols = min(self._slot_symbols, (self._last_symbol_ends - now) // symbol)
        self._started, self._heard = now, np.zeros((2, len(self._users)))
        sent = (
            (user, user.send(expected, symbols * self._uses))
            for user, expected in zip(self._users, self._expected, strict=True)
        )
        self._on_air = [(k, user, word) for k, (user, word) in enumerate(sent) if word]
        self._clock.call_at(now + symbols * symbol, Rank.BASE_STATION, self._end_slot)

    def _gather(self, sinr: Array, symbols: int) -> None:
        self._missing -= len(sinr) * symbols
        if self._on_air:
            self._heard += information(sinr / self._gap, symbols * self._uses)

    def _end_slot(self) -> None:
        self._downlink.catch_up()
        resumes = self._downlink.next_symbol_ns()
        if self._missing and resumes < self._last_symbol_ends:
            ends = min(resumes + self._missing * self._timing.symbol, self._last_symbol_ends)
            self._clock.call_at(ends, Rank.BASE_STATION, self._end_slot)
            return
        nats, variances = self._heard.tolist()
        for index, user, codeword in self._on_air:
            user.decode(codeword, self._started, nats[index], variances[index])
        if self._on_air:
            answers = partial(_hear, self._on_air)
            self._clock.call_at(self._clock.now_ns + self._feedback, Rank.BASE_STATION, answers)
        self._await_slot()

    def end_block(self, record: BlockRecord) -> dict[str, Any]:
        last = self._block.index + 1 == self._blocks
        for queue in self._queues:
            queue.catch_up()
            if last:
                queue.end_drop()
        return self._accounts.end_block(record, last)


def _hear(answered: list[tuple[int, Harq, Codeword]]) -> None:
    for _, user, codeword in answered:
        user.hear(codeword)
