"""The control link: one message at a time toward the IRS, acknowledgements back."""

import math
from collections.abc import Callable
from functools import cached_property

from linksim.arrays import Rng
from linksim.files.delays.measured import MeasuredDelays
from linksim.scenario import schema
from linksim.scenario.derived import Timing, nanoseconds
from linksim.scenario.own_code.plugins import Plugin
from linksim.timeline.backhaul.messages import Attempt, Message
from linksim.timeline.clock import Clock, Rank
from linksim.trace.events import numbered
from linksim.trace.writer import EventLog
from linksim.world.streams import Purpose, Streams


class Backhaul:
    """A link to each surface, or one for all. The sender waits until `free_at`.

    Messages on their way may overlap, and overtake. Each surface's controller has an entry in
    `on_delivery`, and the BS's end of its link one in `on_acknowledgement`.
    """

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        link: schema.Backhaul,
        measured_delays: MeasuredDelays | None,
        streams: Streams,
        log: EventLog,
    ) -> None:
        self._clock, self._timing, self._link, self._log = clock, timing, link, log
        self._measured, self._streams = measured_delays, streams
        self._free_at: dict[int | None, int] = {}
        self._next_row: dict[int | None, int] = {}
        self.on_delivery: list[Callable[[Attempt], None]] = []
        self.on_acknowledgement: list[Callable[[Message, int], None]] = []

    def _link_of(self, message: Message) -> int | None:
        return None if self._link.shared else message.surface

    def free_at(self, message: Message) -> int:
        return self._free_at.get(self._link_of(message), 0)

    # Opened on first use, since most scenarios draw from neither.
    @cached_property
    def _loss_rng(self) -> Rng:
        return self._streams.open(Purpose.BACKHAUL_LOSS)

    @cached_property
    def _delay_rng(self) -> Rng:
        own = isinstance(self._link.delays, Plugin)
        return (self._streams.open_for_user if own else self._streams.open)(Purpose.BACKHAUL_DELAY)

    def send(self, attempt: Attempt, queued_ns: int) -> None:
        link, bits = self._link, attempt.message.bits
        duration = nanoseconds(bits / link.rate) if link.rate else 0
        sent = self._free_at[self._link_of(attempt.message)] = self._clock.now_ns + duration
        self._note("backhaul.send", attempt, bits=bits, queued_ns=queued_ns, duration_ns=duration)
        delay = self._varying_delay(attempt.message)
        lost = link.loss > 0 and self._loss_rng.random() < link.loss
        if self._measured and math.isnan(delay):
            lost, delay = True, self._measured.mean
        arrival = sent + self._timing.latency + nanoseconds(delay)

        def arrive() -> None:
            self._note("backhaul.lost" if lost else "backhaul.deliver", attempt)
            if not lost:
                self.on_delivery[attempt.message.surface or 0](attempt)

        self._clock.call_at(arrival, Rank.BACKHAUL, arrive)

    def _varying_delay(self, message: Message) -> float:
        link = self._link
        if isinstance(link.delays, Plugin):
            return link.delays.delay(self._delay_rng, message.bits)
        if self._measured:
            return float(self._measured.seconds[self._row(self._measured, self._link_of(message))])
        return self._delay_rng.exponential(link.jitter) if link.jitter else 0.0

    def _row(self, measured: MeasuredDelays, link: int | None) -> int:
        """In the recorded order, each link goes on from a row that it drew for this drop."""
        if (running := measured.running_counts) is not None:
            return int(running.searchsorted(running[-1] * self._delay_rng.random(), "right"))
        row = self._next_row.get(link)
        if row is None:
            row = int(self._delay_rng.integers(len(measured.seconds)))
        if self._link.delays_order == "recorded":
            self._next_row[link] = (row + 1) % len(measured.seconds)
        return row

    def acknowledge(self, attempt: Attempt, since_ns: int) -> None:
        """The acknowledgement says from when the controller applies the phases."""

        def arrive() -> None:
            self._note("backhaul.ack", attempt)
            self.on_acknowledgement[attempt.message.surface or 0](attempt.message, since_ns)

        self._clock.call_at(self._clock.now_ns + self._timing.ack_latency, Rank.BACKHAUL, arrive)

    def _note(self, event: str, attempt: Attempt, **fields: int) -> None:
        if self._log.detailed:
            entity = numbered("backhaul", self._link_of(attempt.message))
            self._log.emit(entity, event, **attempt.label(), **fields)
