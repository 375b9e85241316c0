"""What the users have to send, and what the BS learns of what they got."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from linksim.arrays import Array
from linksim.phy.subbands import effective_sinr, stacked
from linksim.scenario import derived
from linksim.scenario.derived import Timing, nanoseconds
from linksim.scenario.schema import Settings
from linksim.timeline.bs.radio import Radio
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.frame import Block
from linksim.timeline.link.codeword import Code, Codeword
from linksim.timeline.link.harq import Harq
from linksim.timeline.link.queue import Queue, arrival_times
from linksim.timeline.link.throughput import Throughput
from linksim.timeline.records.ledger import BlockRecord
from linksim.timeline.records.link_accounts import Accounts
from linksim.trace.writer import EventLog
from linksim.world.streams import Purpose, Streams

FULL_BUFFER_BITS = 1e6


class Flows:
    """With a full buffer and no codewords: each user gets what the BS expects, for all it knows.

    `throughput` is None where nobody can ask for it.
    """

    def __init__(self, users: int, radio: Radio, throughput: Throughput | None) -> None:
        self._users, self._radio, self._throughput = users, radio, throughput
        self._expected: Array | None = None
        self._counted_ns, self.needs_sinrs = 0, throughput is not None

    def begin_block(self, block: Block) -> None:
        pass

    def expect(self, sinr: Array) -> None:
        """The BS is about to take up a precoder, and expects these SINRs of it."""
        self._count_what_was_sent()
        self._expected = effective_sinr(sinr)

    def backlog(self) -> tuple[Array, Array | None]:
        """Each user's bits to send; and with packets, when the oldest came, or else infinity."""
        return np.full(self._users, FULL_BUFFER_BITS), None

    def throughput(self) -> Array:
        assert self._throughput is not None
        self._count_what_was_sent()
        return self._throughput.now()

    def begin_slot(self, symbols: int) -> None:
        pass

    def end_slot(self, start_ns: int) -> None:
        pass

    def end_block(self, record: BlockRecord) -> dict[str, Any]:
        """The fields that block.end adds."""
        self._count_what_was_sent()
        return {}

    def _count_what_was_sent(self) -> None:
        if self._throughput and self._expected is not None:
            sent, until = self._radio.data_sent()
            if sent > self._counted_ns:
                rates = np.log1p(self._expected) / math.log(2)
                self._throughput.add_spread(rates, sent - self._counted_ns, until)
                self._counted_ns = sent


class CodedFlows(Flows):
    """A slot has a codeword for each user who is served. Only feedback tells how it went."""

    def __init__(
        self,
        clock: Clock,
        settings: Settings,
        timing: Timing,
        radio: Radio,
        code: Code,
        throughput: Throughput | None,
        streams: Streams,
        log: EventLog,
    ) -> None:
        link, traffic, users = settings.link, settings.traffic, settings.users.count
        super().__init__(users, radio, throughput)
        self._clock, self._blocks, self.needs_sinrs = clock, settings.blocks, True
        self._code, self._feedback = code, nanoseconds(link.feedback_time)
        self._uses = derived.uses_per_symbol(settings)
        self._ns_per_use = timing.symbol / self._uses
        self._accounts = accounts = Accounts(settings, timing)
        self._queues: list[Queue] = []
        if traffic.model != "full-buffer":
            # A stream for each user, so that its packets come at the same times in any scenario.
            for user, rng in enumerate(streams.open(Purpose.TRAFFIC).spawn(users)):
                times = arrival_times(traffic, rng)
                self._queues.append(Queue(clock, traffic, user, users, times, accounts, log))
        queues: Sequence[Queue | None] = self._queues or [None] * users
        self._harqs = [
            Harq(link.retries, user, queue, code.rate_choice(), accounts, log)
            for user, queue in enumerate(queues)
        ]

    def begin_block(self, block: Block) -> None:
        self._last_block = block.index + 1 == self._blocks
        self._accounts.begin_block()
        for queue in self._queues:
            queue.begin_block(block.end)

    def expect(self, sinr: Array) -> None:
        self._sinrs: list[list[float]] = stacked(sinr, 1).T.tolist()

    def backlog(self) -> tuple[Array, Array | None]:
        if not self._queues:
            return super().backlog()
        bits, arrivals = zip(*(harq.backlog() for harq in self._harqs), strict=True)
        return np.array(bits), np.array([math.inf if t is None else t for t in arrivals], float)

    def begin_slot(self, symbols: int) -> None:
        self._on_air = {
            user: codeword
            for user, sinrs in enumerate(self._sinrs)
            if any(sinrs) and (codeword := self._harqs[user].send(sinrs, symbols * self._uses))
        }
        self._code.begin_slot(self._on_air, symbols)

    def end_slot(self, start_ns: int) -> None:
        for user, codeword in self._on_air.items():
            self._harqs[user].decode(codeword, start_ns, self._code.decode(user))
        if self._on_air:
            self._clock.start(self._feed_back(self._on_air))

    def _feed_back(self, answered: dict[int, Codeword]) -> Steps[None]:
        yield self._clock.after(self._feedback, Rank.BASE_STATION)
        for user, codeword in answered.items():
            self._harqs[user].hear(codeword)
            if self._throughput and codeword.decoded:
                self._throughput.add_at_once(user, codeword.payload * self._ns_per_use)

    def end_block(self, record: BlockRecord) -> dict[str, Any]:
        for queue in self._queues:
            queue.catch_up()
            if self._last_block:
                queue.end_drop()
        return self._accounts.end_block(record, self._last_block)
