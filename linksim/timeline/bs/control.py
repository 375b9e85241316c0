"""The BS's end of the backhaul: it sends and retries, and keeps track of what the surface holds."""

from collections.abc import Callable

import simpy

from linksim.arrays import Array
from linksim.scenario.derived import Timing
from linksim.timeline.backhaul.link import Backhaul
from linksim.timeline.backhaul.messages import Attempt, Message
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.frame import Block
from linksim.timeline.records.ledger import Ledger
from linksim.timeline.records.time_budget import Span


class Control:
    """All that it believes comes from the schedule and from acknowledgements.

    It looks after one surface, which has `part` of the patterns.
    """

    on_news: Callable[[], None]

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        retries: int,
        resting: Array,
        part: slice,
        restores: bool,
        backhaul: Backhaul,
        ledger: Ledger,
    ) -> None:
        self._clock, self._timing, self._retries = clock, timing, retries
        self._backhaul, self._ledger, self._restores = backhaul, ledger, restores
        self._part = part
        self._awaited: dict[int, simpy.Event] = {}
        # Acknowledged messages that are not in effect yet, with the time when they will be.
        self._promised: list[tuple[Message, int]] = []
        self._data_phases, self._data_since, self._precedence = resting, 0, (-1, -1)
        self._last_pattern, self._patterns_end = resting, 0
        backhaul.on_acknowledgement.append(self._receive)

    def begin_block(self, block: Block) -> None:
        if block.training is not None and block.training.patterns.size:
            self._last_pattern = block.training.patterns[-1, self._part]
            self._patterns_end = block.patterns_end

    def held(self) -> Array:
        """What the surface is believed to hold, once any patterns under way are over."""
        self._adopt()
        overwritten = self._data_since < self._patterns_end and not self._restores
        return self._last_pattern if overwritten else self._data_phases

    def _adopt(self) -> None:
        if not self._promised:
            return
        horizon = max(self._clock.now_ns, self._patterns_end)
        for message, since in self._promised:
            if since <= horizon and message.precedence > self._precedence:
                self._data_phases, self._data_since = message.reflection, since
                self._precedence = message.precedence
        self._promised = [promise for promise in self._promised if promise[1] > horizon]

    def push(self, message: Message) -> Steps[bool]:
        """Send, and again after each timeout. False once that and its block are both over."""
        clock = self._clock
        acknowledged = self._awaited[message.number] = clock.event()
        span = self._ledger.spend(Span("backhaul", clock.now_ns))
        try:
            due = clock.now_ns
            for count in range(self._retries + 1):
                while not acknowledged.triggered and (ready := self._ready(message, due)):
                    yield clock.sooner(acknowledged, ready, Rank.TIMEOUT)
                self._adopt()
                overtaken = self._precedence > message.precedence
                if acknowledged.triggered or overtaken or clock.now >= message.lapses:
                    break
                self._ledger.record.retransmissions += count > 0
                self._backhaul.send(Attempt(message, count), queued_ns=clock.now_ns - due)
                due = clock.now_ns + self._timing.timeout
            gives_up = max(due, clock.now_ns, (message.for_block + 1) * self._timing.block)
            if not acknowledged.triggered:
                yield clock.sooner(acknowledged, gives_up, Rank.TIMEOUT)
            return acknowledged.triggered
        finally:
            span.end = clock.now_ns
            del self._awaited[message.number]

    def _ready(self, message: Message, due: int) -> int | None:
        """When the next try can leave, if that is not now."""
        ready = min(max(due, self._backhaul.free_at(message)), message.lapses)
        return ready if ready > self._clock.now else None

    def _receive(self, message: Message, since: int) -> None:
        self._promised.append((message, since))
        if message.number in self._awaited:
            self._awaited[message.number].succeed()
        # After whoever waited for it has had its turn.
        self._clock.call_at(max(since, self._clock.now_ns), Rank.TIMEOUT, self.on_news)
