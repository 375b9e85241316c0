"""One user's packets: when they arrive, and their queue at the BS."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from attrs import define

from linksim.arrays import Rng
from linksim.scenario.derived import nanoseconds
from linksim.scenario.rules.link import MAX_PACKETS
from linksim.scenario.schema import Traffic
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.records.link_accounts import Accounts
from linksim.trace.writer import EventLog

_DRAWN_AT_ONCE = 256
# A codeword holds rate × uses bits, which rounding may leave a hair short of a packet.
_CRUMB_BITS = 1e-6


@define(eq=False)
class Packet:
    """`unsent` is what the BS still means to send. `riding` counts its undecoded codewords."""

    number: int
    arrival: int
    unsent: float
    riding: int = 0
    ended: bool = False


def arrival_times(traffic: Traffic, rng: Rng) -> Iterator[int]:
    """Periodic packets start at a random point of their period, so no slot is made to suit them."""
    assert traffic.interval is not None
    interval, periodic = 1e9 * traffic.interval, traffic.model == "periodic"
    reached = -round(interval * rng.random()) if periodic else 0
    while True:
        gaps = np.ones(_DRAWN_AT_ONCE) if periodic else rng.exponential(size=_DRAWN_AT_ONCE)
        times = [reached + round(offset) for offset in (interval * gaps.cumsum()).tolist()]
        yield from times
        reached = times[-1]


class Queue:
    """First come, first served. Packet n of user k has the number n·K + k."""

    def __init__(
        self,
        clock: Clock,
        traffic: Traffic,
        user: int,
        users: int,
        arrivals: Iterator[int],
        accounts: Accounts,
        log: EventLog,
    ) -> None:
        self._clock, self._user, self._users = clock, user, users
        self._arrivals, self._accounts, self._log = arrivals, accounts, log
        self._bits, self._deadline = traffic.packet_bits, nanoseconds(traffic.deadline or 0)
        self._limit, self._number, self._next = MAX_PACKETS // users, user, next(arrivals)
        # This block's that are still to come; those with bits to send; and all since the oldest
        # one that has not ended.
        self._coming: deque[Packet] = deque()
        self._waiting: deque[Packet] = deque()
        self._open: deque[Packet] = deque()
        self._unsent = 0.0

    def begin_block(self, end: int) -> None:
        while self._next < end:
            self._coming.append(Packet(self._number, self._next, self._bits))
            self._number, self._next = self._number + self._users, next(self._arrivals)
        if self._log.detailed:
            self._clock.start(self._log_arrivals(list(self._coming)))

    def _log_arrivals(self, packets: list[Packet]) -> Steps[None]:
        for packet in packets:
            yield self._clock.at(packet.arrival, Rank.PILOT)
            self._note("arrive", packet)

    def catch_up(self) -> None:
        """Take in the packets that have arrived, and give up those that are past their deadline."""
        coming, waiting, now = self._coming, self._waiting, self._clock.now_ns
        while coming and coming[0].arrival <= now:
            packet = coming.popleft()
            self._accounts.arrived(self._user)
            if len(waiting) >= self._limit:
                self._sweep(packet.arrival)
            if len(waiting) >= self._limit:
                self._miss(packet, "overflow")
            else:
                waiting.append(packet)
                self._unsent += packet.unsent
                self._open.append(packet)
        self._sweep(now)

    def _sweep(self, now: int) -> None:
        unended, waiting = self._open, self._waiting
        expired = now - self._deadline if self._deadline else -1
        while unended and (unended[0].ended or unended[0].arrival <= expired):
            if not (packet := unended.popleft()).ended:
                self._miss(packet, "deadline")
        while waiting and (not waiting[0].unsent or waiting[0].arrival <= expired):
            self._unsent -= waiting.popleft().unsent

    def backlog(self) -> tuple[float, int | None]:
        """The bits that are still to be sent, and when the oldest of them arrived."""
        self.catch_up()
        if not self._waiting:
            self._unsent = 0.0  # Rounding must not add up.
            return 0.0, None
        return max(self._unsent, self._waiting[0].unsent), self._waiting[0].arrival

    def give_up(self, packet: Packet) -> None:
        """The BS has heard that a part of it is lost for good."""
        if self._waiting and packet is self._waiting[0]:  # Only the first can be partly sent.
            self._unsent -= packet.unsent
        packet.unsent = 0

    def take(self, room: float) -> list[tuple[Packet, float]]:
        """Up to this many bits from the head, as each packet's part."""
        self.catch_up()
        waiting, parts = self._waiting, []
        while waiting and room > _CRUMB_BITS:
            packet = waiting[0]
            part = packet.unsent if packet.unsent <= room + _CRUMB_BITS else room
            packet.unsent, packet.riding, room = (
                packet.unsent - part,
                packet.riding + 1,
                room - part,
            )
            parts.append((packet, part))
            self._unsent -= part
            if not packet.unsent:
                waiting.popleft()
        return parts

    def decoded(self, packet: Packet) -> None:
        packet.riding -= 1
        if packet.ended or packet.riding or packet.unsent:
            return
        now = self._clock.now_ns
        if self._deadline and now > packet.arrival + self._deadline:
            self._miss(packet, "deadline")
            return
        packet.ended = True
        self._accounts.delivered(self._user, packet.arrival, now)
        if self._log.detailed:
            self._note("deliver", packet, arrival_ns=packet.arrival, delay_ns=now - packet.arrival)

    def lost(self, packet: Packet) -> None:
        if not packet.ended:
            self._miss(packet, "lost")

    def end_drop(self) -> None:
        for packet in self._open:
            if not packet.ended:
                self._accounts.cut_off(packet.arrival)

    def _miss(self, packet: Packet, reason: str) -> None:
        packet.ended = True
        self._accounts.missed(packet.arrival, self._clock.now_ns, reason == "overflow")
        if self._log.detailed:
            self._note("miss", packet, arrival_ns=packet.arrival, reason=reason)

    def _note(self, what: str, packet: Packet, **fields: object) -> None:
        self._log.emit("link", f"packet.{what}", user=self._user, packet=packet.number, **fields)
