"""The rules of control: each message from its push to the surface, and back."""

import math
from collections import Counter, deque
from collections.abc import Callable

from attrs import define

from linksim.trace.audit.rules import Position, Rules, require, require_totals
from linksim.trace.events import Event, links_of, message_of


@define
class _Message:
    for_block: int
    applies: int
    named_moment: int | None
    lapses: float
    heard: int
    tries: int = 0
    last_try: int = 0
    received: int | None = None
    attempt: int = 0
    ordered: int = 0
    acknowledged: bool = False


class ControlRules(Rules):
    """Each surface has rules of its own. Phases take effect once the last surface has its part."""

    def __init__(self, run_start: Event, at: Position) -> None:
        super().__init__(run_start, at)
        self._due: Counter[int] = Counter()
        self._parts: dict[int, list[bool]] = {}
        links_free: Counter[int | None] = Counter()
        self._each = {
            surface: _SurfaceRules(run_start, at, link, links_free, self._settle)
            for surface, link in zip(self._surfaces, links_of(run_start), strict=True)
        }

    def see(self, event: Event) -> None:
        surface, own = event.get("surface"), event["event"].startswith(("irs.", "backhaul."))
        require(not own or surface in self._each, "the event names no surface of this run")
        for rules in [self._each[surface]] if own else self._each.values():
            rules.see(event)
        super().see(event)

    def _block_start(self, event: Event) -> None:
        self._in_time = self._retries = 0
        self._delay: int | None = None
        self._pushed = False
        self._due[self._at.block] += self._at.migrated

    def _bs_push(self, event: Event) -> None:
        self._due[max(event["for_block"], self._at.block)] += 1
        self._pushed = True

    def _bs_abandon(self, event: Event) -> None:
        require(self._at.now == self._at.end, "work is abandoned before the block's end")
        working = event["step"] not in ("wait", "pilot")
        self._due[self._at.block] += working and self._at.subphases is not None and not self._pushed

    def _backhaul_send(self, event: Event) -> None:
        self._retries += event["attempt"] > 0

    def _settle(self, number: int, message: _Message) -> None:
        at, parts = self._at, self._parts.setdefault(number, [])
        parts.append(message.named_moment is None or message.ordered <= message.named_moment)
        if len(parts) == len(self._each):
            if at.now < message.lapses:
                self._delay = at.now - message.heard
            self._in_time += all(parts) and message.for_block == at.block

    def _block_end(self, event: Event) -> None:
        due = self._due.pop(self._at.block, 0)
        expected = {
            "late": self._in_time < due if due and self._has_irs else None,
            "control_delay_ns": self._delay,
            "retransmissions": self._retries if self._has_irs else None,
        }
        require_totals(event, expected)


class _SurfaceRules(Rules):
    def __init__(
        self,
        run_start: Event,
        at: Position,
        link_number: int | None,
        links_free: Counter[int | None],
        settle: Callable[[int, _Message], None],
    ) -> None:
        super().__init__(run_start, at)
        self._link = link = self._scenario["backhaul"]
        self._fixed_delay = not (link["jitter"] or link["delays"])
        self._link_number, self._links_free, self._settle = link_number, links_free, settle
        self._precedence = -1, -1
        self._messages: dict[int, _Message] = {}
        self._in_flight: dict[tuple[int, int], int] = {}
        self._waiting: set[int] = set()
        self._orders: deque[tuple[int, object]] = deque()
        self._acknowledgements: dict[tuple[int, int], int] = {}
        self._to_discard: tuple[tuple[int, int], str] | None = None

    def see(self, event: Event) -> None:
        followed = self._to_discard is None or event["event"] == "irs.discard"
        require(followed, "irs.discard follows each stale or repeated delivery")
        super().see(event)

    def _bs_design(self, event: Event) -> None:
        if (at := self._at).migrated:  # Format 1 logged no push, and each design had one.
            self._messages[at.block] = _Message(at.block, at.now, None, at.end, at.patterns_end)

    def _bs_push(self, event: Event) -> None:
        at, moment = self._at, event["from_ns"]
        require(event["message"] == len(self._messages), "a push is missing or repeated")
        require(event["heard_ns"] <= at.now, "phases rest on pilots that are still to come")
        lapses = math.inf if event["until_ns"] is None else event["until_ns"]
        self._messages[event["message"]] = _Message(
            event["for_block"], max(at.now, moment or 0), moment, lapses, event["heard_ns"]
        )

    def _message(self, event: Event) -> _Message:
        require(event["message"] in self._messages, "phases are sent before the BS has them")
        message = self._messages[event["message"]]
        require(event["for_block"] == message.for_block, "a message changes its block")
        return message

    def _backhaul_send(self, event: Event) -> None:
        message, now, rate = self._message(event), self._at.now, self._link["rate"]
        require(event["attempt"] == message.tries, "a send is missing or repeated")
        allowed = message.tries <= self._link["retries"]
        require(allowed, "there are more tries than backhaul.retries allows")
        require(
            now >= self._links_free[self._link_number], "a message starts while the link is busy"
        )
        require(now < message.lapses, "a message is sent after its block")
        if message.tries:
            due = message.last_try + self._timing["timeout"]
            require(now >= due, "a retry comes before the timeout")
            require(not message.acknowledged, "a retry follows the acknowledgement")
        needed = 1e9 * event["bits"] / rate if rate else 0
        paid = math.isclose(event["duration_ns"], needed, abs_tol=1)
        require(paid, "a message does not take the time of its bits")
        message.tries, message.last_try = message.tries + 1, now
        sent = self._links_free[self._link_number] = now + event["duration_ns"]
        self._in_flight[message_of(event)] = sent + self._timing["latency"]

    def _backhaul_lost(self, event: Event) -> None:
        earliest = self._in_flight.pop(message_of(event), None)
        require(earliest is not None, f"{event['event']} of a message that was not sent")
        require(self._at.now >= (earliest or 0), "a message arrives sooner than the link allows")
        require(not self._fixed_delay or self._at.now == earliest, "a message arrives late")

    def _backhaul_deliver(self, event: Event) -> None:
        self._backhaul_lost(event)
        message, now = self._message(event), self._at.now
        if now >= message.lapses:
            self._to_discard = message_of(event), "stale"
        elif message.received is not None:
            self._to_discard = message_of(event), "duplicate"
        else:
            message.received, message.attempt = now, event["attempt"]
            self._waiting.add(event["message"])
            if now < message.applies:
                self._acknowledgements[message_of(event)] = now + self._timing["ack_latency"]

    def _take_waiting(self, event: Event) -> tuple[_Message, bool]:
        """The message that the controller turns to now, and whether it is overtaken."""
        number, at = event["message"], self._at
        require(number in self._waiting, "the RIS acts on phases that were not delivered")
        self._waiting.remove(number)
        message = self._message(event)
        due = max(message.received or 0, message.applies, at.patterns_end)
        require(at.now == due, "the RIS does not act on a message when it is due")
        return message, (message.applies, number) < self._precedence

    def _irs_discard(self, event: Event) -> None:
        if self._to_discard is not None:
            found = message_of(event), event["reason"]
            require(found == self._to_discard, "the RIS discards another message")
            self._to_discard = None
            return
        message, overtaken = self._take_waiting(event)
        reason = "stale" if self._at.now >= message.lapses else "overtaken" * overtaken
        require(event["reason"] == reason, "the RIS discards a message that holds")

    def _irs_switch(self, event: Event) -> None:
        at = self._at
        if event["purpose"] == "data":
            message, overtaken = self._take_waiting(event)
            require(at.now < message.lapses and not overtaken, "the RIS takes outdated phases")
            message.ordered, self._precedence = at.now, (message.applies, event["message"])
        elif event["purpose"] != "training":
            require(at.now == at.patterns_end, "phases are restored off the patterns' end")
        self._orders.append((at.now + self._timing["switch"], event.get("message")))

    def _irs_settled(self, event: Event) -> None:
        at = self._at
        require(self._orders, "the surface settles without an order")
        due, number = self._orders.popleft()
        require(due == at.now, "the surface does not take irs.switch_time")
        require(number == event.get("message"), "the surface settles on another order")
        if event["purpose"] != "data":
            return
        message = self._message(event)
        self._settle(event["message"], message)
        if (message.received or 0) >= message.applies:
            key = event["message"], message.attempt
            self._acknowledgements[key] = at.now + self._timing["ack_latency"]

    def _backhaul_ack(self, event: Event) -> None:
        due = self._acknowledgements.pop(message_of(event), None)
        require(due is not None, "an acknowledgement of phases that did not settle")
        require(self._at.now == due, "the acknowledgement does not take backhaul.ack_latency")
        self._message(event).acknowledged = True

    def _block_end(self, event: Event) -> None:
        at = self._at
        require(not self._orders or self._orders[0][0] >= at.end, "an order never settled")
        overdue = min(self._in_flight.values(), default=at.end) < at.end
        require(not (self._fixed_delay and overdue), "a message is neither delivered nor lost")
        overdue = min(self._acknowledgements.values(), default=at.end) < at.end
        require(not overdue, "an acknowledgement never came")
        waits = (max(self._messages[n].applies, at.patterns_end) for n in self._waiting)
        require(min(waits, default=at.end) >= at.end, "a message is neither obeyed nor discarded")
