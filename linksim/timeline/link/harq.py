"""One user's codewords: the BS sends them, the user decodes them, and feedback comes back."""

from collections import deque

import numpy as np

from linksim.phy.subbands import effective_sinr
from linksim.timeline.link.adaptation import RateChoice
from linksim.timeline.link.codeword import Codeword, Fate
from linksim.timeline.link.queue import Queue
from linksim.timeline.records.link_accounts import Accounts
from linksim.trace.writer import EventLog


class Harq:
    """`queue` is None under a full buffer."""

    def __init__(
        self,
        retries: int,
        user: int,
        queue: Queue | None,
        choice: RateChoice,
        accounts: Accounts,
        log: EventLog,
    ) -> None:
        self._retries, self._user, self.queue = retries, user, queue
        self._choice, self._accounts, self._log = choice, accounts, log
        self._again: deque[Codeword] = deque()
        self._count = 0

    def send(self, expected_sinrs: list[float], uses: float) -> Codeword | None:
        """At the BS, as a slot starts. A new codeword is padded to its rate."""
        if self._again:
            codeword = self._again.popleft()
            codeword.attempt += 1
        else:
            rate = self._choice.rate(expected_sinrs, uses)
            bits = self._choice.bits(rate, uses)
            parts = self.queue.take(bits) if self.queue else []
            if not bits or (self.queue and not parts):
                self._accounts.could_carry(self._user, bits)
                return None
            codeword = Codeword(self._count, rate, bits, parts)
            self._count += 1
        if self._log.detailed:
            self._note(
                "send", codeword, bits=codeword.bits, rate=codeword.rate,
                expected_sinr=float(effective_sinr(np.c_[expected_sinrs])[0]),
                margin_db=self._choice.margin_db,
                packet_bits=[part for _, part in codeword.parts],
                **self._choice.logged(codeword.rate),
            )  # fmt: skip
        return codeword

    def decode(self, codeword: Codeword, start_ns: int, fate: Fate) -> None:
        """At the user, as the slot ends."""
        codeword.decoded = decoded = fate.decoded
        if self._log.detailed:
            self._note("decode", codeword, start_ns=start_ns, risk=fate.risk, decoded=decoded)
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
