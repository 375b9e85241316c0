"""The control link: messages toward the surfaces, and acknowledgements back."""

import simpy

from linksim.scenario import schema
from linksim.scenario.derived import Timing, nanoseconds
from linksim.timeline.backhaul.delays import Delays
from linksim.timeline.backhaul.messages import Attempt, Message
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.trace.events import numbered
from linksim.trace.writer import EventLog


class Backhaul:
    """A link to each surface, or one for all. Messages on their way may overlap, and overtake.

    inboxes: one for each surface. An item is an attempt, and the event for the controller's
        reply: from when it applies the phases, or None for no acknowledgement.
    acknowledgements: for the BS. An item is a message, and that time.
    """

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        settings: schema.Backhaul,
        surfaces: int,
        delays: Delays,
        log: EventLog,
    ) -> None:
        self._clock, self._timing, self._settings = clock, timing, settings
        self._delays, self._log = delays, log
        self._free_at: dict[int | None, int] = {}
        self.inboxes = [simpy.Store(clock) for _ in range(surfaces)]
        self.acknowledgements = simpy.Store(clock)

    def free_at(self, message: Message) -> int:
        """A link takes one message's bits at a time, so the sender waits until then."""
        return self._free_at.get(self._link_of(message), 0)

    def send(self, attempt: Attempt, queued_ns: int) -> None:
        link, bits, rate = self._link_of(attempt.message), attempt.message.bits, self._settings.rate
        duration = nanoseconds(bits / rate) if rate else 0
        self._free_at[link] = self._clock.now_ns + duration
        self._note("backhaul.send", attempt, bits=bits, queued_ns=queued_ns, duration_ns=duration)
        delay, lost = self._delays.draw(link, bits)
        journey = duration + self._timing.latency + nanoseconds(delay)
        self._clock.start(self._carry(attempt, journey, lost))

    def _carry(self, attempt: Attempt, journey_ns: int, lost: bool) -> Steps[None]:
        """One attempt to its surface, and the acknowledgement back."""
        yield self._clock.after(journey_ns, Rank.BACKHAUL)
        if lost:
            self._note("backhaul.lost", attempt)
            return
        self._note("backhaul.deliver", attempt)
        reply = self._clock.event()
        self.inboxes[attempt.message.surface or 0].put((attempt, reply))
        if (since := (yield reply)) is not None:
            yield self._clock.after(self._timing.ack_latency, Rank.BACKHAUL)
            self._note("backhaul.ack", attempt)
            self.acknowledgements.put((attempt.message, since))

    def _link_of(self, message: Message) -> int | None:
        return None if self._settings.shared else message.surface

    def _note(self, event: str, attempt: Attempt, **fields: int) -> None:
        if self._log.detailed:
            entity = numbered("backhaul", self._link_of(attempt.message))
            self._log.emit(entity, event, **attempt.label(), **fields)
