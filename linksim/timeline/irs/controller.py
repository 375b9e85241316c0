"""The IRS: a controller that plays its stored patterns and obeys the BS, and a slow surface."""

from collections.abc import Callable

import simpy

from linksim.arrays import Array
from linksim.scenario.derived import Timing
from linksim.timeline.backhaul.messages import Attempt, Message
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.frame import Block
from linksim.timeline.irs.elements import Elements
from linksim.timeline.records.ledger import Ledger
from linksim.timeline.records.time_budget import Span
from linksim.trace.events import numbered
from linksim.trace.writer import EventLog


class Irs:
    """One surface, with its `part` of the whole reflection. One of several has a `number`.

    `reflect` tells the medium of each new state of its `elements`. With `restores`, the surface
    returns to its data phases after a block's patterns.
    """

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        number: int | None,
        resting: Array,
        part: slice,
        elements: Elements,
        restores: bool,
        inbox: simpy.Store,
        reflect: Callable[[slice, Array], None],
        ledger: Ledger,
        log: EventLog,
    ) -> None:
        self._clock, self._timing, self._reflect = clock, timing, reflect
        self._number, self._part, self._ledger, self._log = number, part, ledger, log
        self._data_phases, self._precedence, self._restores = resting[part], (-1, -1), restores
        self._elements, self._patterns_end, self._shows_pattern = elements, 0, False
        self._received: set[int] = set()
        self._waiting: dict[Message, simpy.Event] = {}
        clock.start(self._receive(inbox))

    def begin_block(self, block: Block) -> None:
        if block.training is not None and block.training.patterns.size:
            self._patterns_end, self._shows_pattern = block.patterns_end, True
            self._clock.start(self._play(block, block.training.patterns[:, self._part]))

    def _play(self, block: Block, patterns: Array) -> Steps[None]:
        """Step through a block's patterns. Messages wait until they are over."""
        clock, timing = self._clock, self._timing
        for subphase, pattern in enumerate(patterns):
            yield clock.at(block.start + subphase * timing.subphase, Rank.CONTROLLER)
            label = {"purpose": "training", "subphase": subphase}
            if timing.switch:
                clock.start(self._switch(pattern, label))
            else:  # Its settling would be the very next event.
                self._note("irs.switch", label)
                self._settle(pattern, label)
        yield from self._give_turns_at(block.patterns_end)

    def _receive(self, inbox: simpy.Store) -> Steps[None]:
        while True:
            attempt, reply = yield inbox.get()
            if self._clock.now_ns >= attempt.message.lapses:
                self._discard(attempt, reply, "stale")
            elif attempt.message.number in self._received:
                self._discard(attempt, reply, "duplicate")
            else:
                self._received.add(attempt.message.number)
                self._clock.start(self._obey(attempt, reply))

    def _obey(self, attempt: Attempt, reply: simpy.Event) -> Steps[None]:
        """Wait for the message's turn, switch the surface to its phases, and acknowledge it."""
        clock, message = self._clock, attempt.message
        if message.applies > clock.now_ns:
            reply.succeed(message.applies)  # At once, or the BS would send it again meanwhile.
            clock.start(self._give_turns_at(message.applies))
        yield self._turn_of(message)
        if (now := clock.now_ns) >= message.lapses or message.precedence < self._precedence:
            self._discard(attempt, reply, "stale" if now >= message.lapses else "overtaken")
            return
        self._data_phases, self._precedence = message.reflection, message.precedence
        self._shows_pattern = False
        self._ledger.spend(Span("switching", now, min(now + self._timing.switch, message.lapses)))
        label = {"purpose": "data", "message": message.number, "for_block": message.for_block}
        yield from self._switch(message.reflection, label)
        self._ledger.settle(message, now, clock.now_ns)
        if not reply.triggered:
            reply.succeed(now)

    def _turn_of(self, message: Message) -> simpy.Event:
        turn = self._waiting[message] = self._clock.event()
        self._give_turns()
        return turn

    def _give_turns_at(self, time_ns: int) -> Steps[None]:
        yield self._clock.at(time_ns, Rank.CONTROLLER)
        self._give_turns()

    def _give_turns(self) -> None:
        """To the messages that are due. The newest goes first, and so overtakes the others."""
        if (now := self._clock.now_ns) < self._patterns_end:
            return
        due = [message for message in self._waiting if message.applies <= now]
        for message in sorted(due, key=lambda message: message.precedence, reverse=True):
            self._waiting.pop(message).succeed()
        if self._restores:
            self._clock.start(self._restore())

    def _restore(self) -> Steps[None]:
        yield self._clock.timeout(0)  # After the messages, which may bring newer phases.
        if self._shows_pattern:
            self._shows_pattern = False
            yield from self._switch(self._data_phases, {"purpose": "restore"})

    def _switch(self, reflection: Array, label: dict[str, object]) -> Steps[None]:
        """The surface takes up each order one switch time later, so they stay in order."""
        self._note("irs.switch", label)
        yield self._clock.after(self._timing.switch, Rank.SURFACE)
        self._settle(reflection, label)

    def _settle(self, reflection: Array, label: dict[str, object]) -> None:
        self._reflect(self._elements.part, self._elements.take_up(reflection))
        self._note("irs.settled", label)

    def _discard(self, attempt: Attempt, reply: simpy.Event, reason: str) -> None:
        self._note("irs.discard", {**attempt.label(), "reason": reason})
        if not reply.triggered:
            reply.succeed(None)

    def _note(self, event: str, fields: dict[str, object]) -> None:
        if self._log.detailed:
            surface = {} if self._number is None else {"surface": self._number}
            self._log.emit(numbered("irs", self._number), event, **fields | surface)
