"""The IRS: a controller that plays its stored patterns and obeys the BS, and a slow surface."""

from collections.abc import Callable

from linksim.arrays import Array
from linksim.scenario.derived import Timing
from linksim.timeline.backhaul.link import Backhaul
from linksim.timeline.backhaul.messages import Attempt
from linksim.timeline.clock import Clock, Rank
from linksim.timeline.frame import Block
from linksim.timeline.records.ledger import Ledger
from linksim.timeline.records.time_budget import Span
from linksim.trace.events import numbered
from linksim.trace.writer import EventLog


class Irs:
    """`reflect` tells the medium of each new state. With `restores`, the surface returns to its
    data phases after a block's patterns. One of several has a `number`, and `part` of the patterns.
    """

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        number: int | None,
        resting: Array,
        part: slice,
        restores: bool,
        reflect: Callable[[Array], None],
        backhaul: Backhaul,
        ledger: Ledger,
        log: EventLog,
    ) -> None:
        self._clock, self._timing, self._reflect = clock, timing, reflect
        self._backhaul, self._ledger, self._log = backhaul, ledger, log
        self._data_phases, self._restores = resting, restores
        self._patterns_end, self._shows_pattern = 0, False
        self._received: set[int] = set()
        self._early: set[int] = set()
        self._waiting: list[Attempt] = []
        self._precedence = -1, -1
        self._part, self._name = part, numbered("irs", number)
        self._label = {} if number is None else {"surface": number}
        backhaul.on_delivery.append(self._receive)

    def begin_block(self, block: Block) -> None:
        if block.training is not None and block.training.patterns.size:
            self._patterns_end, self._shows_pattern = block.patterns_end, True
            self._patterns, length = block.training.patterns[:, self._part], self._timing.subphase
            turns = len(self._patterns)
            self._clock.repeat(block.start, length, turns, Rank.CONTROLLER, self._play)

    def _play(self, subphase: int) -> None:
        pattern = self._patterns[subphase]
        if self._timing.switch:
            self._order(pattern, None, purpose="training", subphase=subphase)
        else:  # Its settling would be the very next event.
            self._reflect(pattern)
            if self._log.detailed:
                for event in ("irs.switch", "irs.settled"):
                    self._log.emit(
                        self._name, event, purpose="training", subphase=subphase, **self._label
                    )
        if subphase + 1 == len(self._patterns):
            self._clock.call_at(self._patterns_end, Rank.CONTROLLER, self._apply_what_is_due)

    def _receive(self, attempt: Attempt) -> None:
        message, now = attempt.message, self._clock.now_ns
        if now >= message.lapses:
            self._discard(attempt, "stale")
        elif message.number in self._received:
            self._discard(attempt, "duplicate")
        else:
            self._received.add(message.number)
            if message.applies > now:
                # Acknowledged at once, or the BS would send it again while it waits here.
                self._backhaul.acknowledge(attempt, message.applies)
                self._clock.call_at(message.applies, Rank.CONTROLLER, self._apply_what_is_due)
                self._early.add(message.number)
            self._waiting.append(attempt)
            self._apply_what_is_due()

    def _apply_what_is_due(self) -> None:
        now = self._clock.now_ns
        if now < self._patterns_end:
            return
        due = [attempt for attempt in self._waiting if attempt.message.applies <= now]
        for attempt in sorted(due, key=lambda a: a.message.precedence, reverse=True):
            self._waiting.remove(attempt)
            acknowledged = attempt.message.number in self._early
            self._early.discard(attempt.message.number)
            if now >= attempt.message.lapses:
                self._discard(attempt, "stale")
            elif attempt.message.precedence < self._precedence:
                self._discard(attempt, "overtaken")
            else:
                self._obey(attempt, acknowledged)
        if self._restores and self._shows_pattern:
            self._shows_pattern = False
            self._order(self._data_phases, None, purpose="restore")

    def _obey(self, attempt: Attempt, acknowledged: bool) -> None:
        message, ordered = attempt.message, self._clock.now_ns
        self._data_phases, self._precedence = message.reflection, message.precedence
        self._shows_pattern = False
        if switch := self._timing.switch:
            self._ledger.spend(Span("switching", ordered, min(ordered + switch, message.lapses)))

        def report() -> None:
            self._ledger.settle(message, ordered, self._clock.now_ns)
            if not acknowledged:
                self._backhaul.acknowledge(attempt, ordered)

        label = {"message": message.number, "for_block": message.for_block}
        self._order(message.reflection, report, purpose="data", **label)

    def _order(self, reflection: Array, then: Callable[[], None] | None, **label: object) -> None:
        """The surface takes up each order one switch time later, so they stay in order."""

        def settle() -> None:
            self._reflect(reflection)
            if self._log.detailed:
                self._log.emit(self._name, "irs.settled", **label, **self._label)
            if then:
                then()

        if self._log.detailed:
            self._log.emit(self._name, "irs.switch", **label, **self._label)
        self._clock.call_at(self._clock.now_ns + self._timing.switch, Rank.SURFACE, settle)

    def _discard(self, attempt: Attempt, reason: str) -> None:
        if self._log.detailed:
            self._log.emit(self._name, "irs.discard", **attempt.label(), reason=reason)
