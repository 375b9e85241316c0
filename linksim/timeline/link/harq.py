"""One user's codewords: the BS sends them, the user decodes them, and feedback comes back."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from attrs import define

from linksim.phy.decoding import failure_probability
from linksim.phy.subbands import effective_sinr
from linksim.scenario.schema import Link
from linksim.timeline.link.adaptation import RateChoice
from linksim.timeline.link.queue import Packet, Queue
from linksim.timeline.records.link_accounts import Accounts
from linksim.trace.writer import EventLog


@define(eq=False)
class Codeword:
    """`luck` is the one uniform draw for all its tries; `nats` and `variance` add up over them."""

    number: int
    rate: float
    bits: float
    parts: list[tuple[Packet, float]]
    luck: float
    attempt: int = 0
    nats: float = 0.0
    variance: float = 0.0
    decoded: bool = False

    @property
    def payload(self) -> float:
        """Its bits, without the padding."""
        return sum(bits for _, bits in self.parts) if self.parts else self.bits


class Harq:
    """`queue` is None under a full buffer."""

    def __init__(
        self,
        link: Link,
        user: int,
        queue: Queue | None,
        draws: Iterator[float],
        accounts: Accounts,
        log: EventLog,
    ) -> None:
        self._retries, self._choice, self._user, self.queue = (
            link.retries,
            RateChoice(link),
            user,
            queue,
        )
        self._draws, self._accounts, self._log = draws, accounts, log
        self._again: deque[Codeword] = deque()
        self._count = 0

    def send(self, expected_sinrs: list[float], uses: float) -> Codeword | None:
        """At the BS, as a slot starts. A new codeword is padded to its rate."""
        if self._again:
            codeword = self._again.popleft()
            codeword.attempt += 1
        else:
            rate = self._choice.rate(expected_sinrs)
            parts = self.queue.take(rate * uses) if self.queue else []
            if not rate or (self.queue and not parts):
                self._accounts.could_carry(self._user, rate * uses)
                return None
            codeword = Codeword(self._count, rate, rate * uses, parts, next(self._draws))
            self._count += 1
        if self._log.detailed:
            self._note(
                "send", codeword, bits=codeword.bits, rate=codeword.rate,
                expected_sinr=float(effective_sinr(np.c_[expected_sinrs])[0]),
                margin_db=self._choice.margin_db,
                packet_bits=[bits for _, bits in codeword.parts],
            )  # fmt: skip
        return codeword

    def decode(self, codeword: Codeword, start_ns: int, nats: float, variance: float) -> None:
        """At the user, as the slot ends."""
        codeword.nats, codeword.variance = codeword.nats + nats, codeword.variance + variance
        risk = failure_probability(codeword.bits, codeword.nats, codeword.variance)
        codeword.decoded = decoded = codeword.luck >= risk
        if self._log.detailed:
            self._note("decode", codeword, start_ns=start_ns, risk=risk, decoded=decoded)
        if not codeword.attempt:
            self._accounts.first_try(decoded)
        if decoded:
            self._accounts.could_carry(self._user, codeword.bits)
        if self.queue is None:
            self._accounts.carried(self._user, codeword.bits * decoded)
        elif decoded or codeword.attempt == self._retries:
            settle = self.queue.decoded if decoded else self.queue.lost
            for packet, _ in codeword.parts:
                settle(packet)

    def hear(self, codeword: Codeword) -> None:
        """At the BS, once the feedback is there."""
        if self._log.detailed:
            self._note("feedback", codeword, decoded=codeword.decoded)
        if not codeword.attempt:
            self._choice.learn(codeword.rate, codeword.decoded)
        if not codeword.decoded and codeword.attempt < self._retries:
            self._again.append(codeword)
        elif not codeword.decoded and self.queue:
            for packet, _ in codeword.parts:
                self.queue.give_up(packet)

    def backlog(self) -> tuple[float, int | None]:
        """The bits to send, with retransmissions that are due; and when the oldest arrived."""
        assert self.queue is not None
        bits, oldest = self.queue.backlog()
        for codeword in self._again:
            arrival = codeword.parts[0][0].arrival
            bits, oldest = (
                bits + codeword.payload,
                arrival if oldest is None else min(oldest, arrival),
            )
        return bits, oldest

    def _note(self, what: str, codeword: Codeword, **fields: object) -> None:
        self._log.emit(
            "link", f"link.{what}", user=self._user, codeword=codeword.number,
            attempt=codeword.attempt, packets=[packet.number for packet, _ in codeword.parts],
            **fields,
        )  # fmt: skip
