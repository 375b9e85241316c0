"""The BS's end of the backhaul: it sends and retries, and listens for acknowledgements."""

import operator
from collections.abc import Sequence

import numpy as np
import simpy

from linksim.arrays import Array
from linksim.scenario.derived import Timing
from linksim.timeline.backhaul.link import Backhaul
from linksim.timeline.backhaul.messages import Attempt, Message
from linksim.timeline.bs.belief import Belief
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.frame import Block
from linksim.timeline.records.ledger import Ledger
from linksim.timeline.records.time_budget import Span


class Control:
    """It makes several surfaces look like one. Each has one of the reflection's `parts`.

    `news` gets each acknowledged message, when its phases come into effect.
    """

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        retries: int,
        resting: Array,
        parts: Sequence[slice],
        restores: bool,
        backhaul: Backhaul,
        ledger: Ledger,
    ) -> None:
        self._clock, self._timing, self._retries = clock, timing, retries
        self._parts, self._backhaul, self._ledger = parts, backhaul, ledger
        self._beliefs = [Belief(clock, resting, part, restores) for part in parts]
        self._held, self._held_parts = resting, [belief.held() for belief in self._beliefs]
        self._awaited: dict[Message, simpy.Event] = {}
        self.news = simpy.Store(clock)
        clock.start(self._hear_acknowledgements())

    def begin_block(self, block: Block) -> None:
        for belief in self._beliefs:
            belief.begin_block(block)

    def held(self) -> Array:
        """The whole reflection, as believed: the very same array for as long as nothing changes."""
        parts = [belief.held() for belief in self._beliefs]
        if any(map(operator.is_not, parts, self._held_parts)):
            self._held, self._held_parts = np.concatenate(parts), parts
            self._held.flags.writeable = False
        return self._held

    def push(self, whole: Message) -> Steps[bool]:
        """True once every surface has acknowledged. Whoever abandons it ends every retry."""
        senders = [self._clock.start(self._send(part)) for part in whole.split(self._parts)]
        try:
            yield from senders
            return all(sender.value for sender in senders)
        finally:
            for sender in senders:
                self._clock.stop(sender)

    def _send(self, message: Message) -> Steps[bool]:
        """Send, and again after each timeout. False once that and its block are both over."""
        clock, belief = self._clock, self._beliefs[message.surface or 0]
        acknowledged = self._awaited[message] = clock.event()
        due, span = clock.now_ns, self._ledger.spend(Span("backhaul", clock.now_ns))
        try:
            for count in range(self._retries + 1):
                while (ready := self._next_try(message, due)) > clock.now_ns:
                    if acknowledged in (yield acknowledged | clock.at(ready, Rank.TIMEOUT)):
                        return True
                if belief.has_overtaken(message) or clock.now_ns >= message.lapses:
                    break
                self._ledger.record.retransmissions += count > 0
                self._ledger.record.message_bits += message.bits
                self._backhaul.send(Attempt(message, count), queued_ns=clock.now_ns - due)
                due = clock.now_ns + self._timing.timeout
            gives_up = max(due, clock.now_ns, (message.for_block + 1) * self._timing.block)
            return acknowledged in (yield acknowledged | clock.at(gives_up, Rank.TIMEOUT))
        finally:
            span.end = clock.now_ns
            del self._awaited[message]

    def _next_try(self, message: Message, due: int) -> int:
        return min(max(due, self._backhaul.free_at(message)), message.lapses)

    def _hear_acknowledgements(self) -> Steps[None]:
        while True:
            message, since = yield self._backhaul.acknowledgements.get()
            self._beliefs[message.surface or 0].promise(message, since)
            if message in self._awaited:
                self._awaited[message].succeed()
            self._clock.start(self._announce(message, since))

    def _announce(self, message: Message, since: int) -> Steps[None]:
        # At this rank, whoever waited for the acknowledgement has had its turn.
        yield self._clock.at(max(since, self._clock.now_ns), Rank.TIMEOUT)
        self.news.put(message)
