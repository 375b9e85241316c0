"""What became of the codewords and packets. Like the ledger, it is written to and never read."""

from typing import Any

import numpy as np
from attrs import define

from linksim.measures.survival import DelayBins
from linksim.scenario import derived
from linksim.scenario.derived import Timing, nanoseconds
from linksim.scenario.schema import Settings
from linksim.timeline.records.ledger import BlockRecord


@define
class _Counts:
    """`decided` packets are those whose deadline falls within the drop."""

    bits: list[float]
    codewords: int = 0
    failures: int = 0
    delivered: int = 0
    missed: int = 0
    decided: int = 0
    decided_missed: int = 0
    timed: int = 0
    delay_ns: int = 0


class Accounts:
    def __init__(self, settings: Settings, timing: Timing) -> None:
        traffic, users = settings.traffic, settings.users.count
        self._packet_bits, self._users = traffic.packet_bits, users
        self._deadline = nanoseconds(traffic.deadline or 0)
        self._end = settings.blocks * timing.block
        self._uses = derived.uses_per_symbol(settings) * timing.block / timing.symbol
        # Packets count by their arrival: slow ones of the warm-up would else count, and quick not.
        self._start = settings.warmup_blocks * timing.block
        # A deadline spares the mean all guessing, unless that would leave out most packets.
        short = 2 * self._deadline <= self._end - self._start
        self._last_timed = self._end - self._deadline * short
        self._delays = DelayBins()
        # Over the drop, in bits: what arrived for each user, and what its slots could have carried.
        self._offered, self._room = [0.0] * users, [0.0] * users
        self._waiting, self._overflowed = 0, False

    def begin_block(self) -> None:
        self._counts = _Counts([0.0] * self._users)

    def first_try(self, decoded: bool) -> None:
        self._counts.codewords += 1
        self._counts.failures += not decoded

    def could_carry(self, user: int, bits: float) -> None:
        self._room[user] += bits

    def carried(self, user: int, bits: float) -> None:
        self._counts.bits[user] += bits

    def arrived(self, user: int) -> None:
        self._offered[user] += self._packet_bits
        self._waiting += 1

    def delivered(self, user: int, arrival: int, now: int) -> None:
        self._counts.bits[user] += self._packet_bits
        self._counts.delivered += 1
        self._waiting -= 1
        if arrival >= self._start:
            self._counts.decided += arrival + self._deadline <= self._end
            self._add_delay(arrival, now - arrival, ended=True)
            self._delays.add(now - arrival)

    def missed(self, arrival: int, now: int, overflowed: bool) -> None:
        """It counts as its deadline. With none, it counts as if another had to take its place."""
        counts, decided = self._counts, arrival + self._deadline <= self._end
        counts.missed += 1
        self._waiting -= 1
        self._overflowed |= overflowed
        if arrival >= self._start:
            counts.decided += decided
            counts.decided_missed += decided
            self._add_delay(arrival, self._deadline or now - arrival, ended=bool(self._deadline))
            self._delays.add_endless()

    def cut_off(self, arrival: int) -> None:
        if arrival >= self._start:
            self._add_delay(arrival, self._end - arrival, ended=False)
            self._delays.add_unfinished(self._end - arrival)

    def _add_delay(self, arrival: int, delay_ns: int, ended: bool) -> None:
        """An unfinished wait adds to the mean's sum and not to its count, as in Little's law."""
        if arrival <= self._last_timed:
            self._counts.delay_ns += delay_ns
            self._counts.timed += ended

    def end_block(self, record: BlockRecord, last: bool) -> dict[str, Any]:
        """Fill in the record, and give the fields that block.end adds."""
        counts = self._counts
        record.goodput = np.array(counts.bits) / self._uses
        record.records |= {
            "bler": (counts.failures, counts.codewords),
            "packet_delay": (counts.delay_ns / 1e9, counts.timed),
            "deadline_miss_share": (counts.decided_missed, counts.decided),
        }
        if counts.missed:
            record.flags.add("packets_missed")
        if last:
            record.delays = self._delays.table()
            if self._overflowed or any(map(self._is_overloaded, self._offered, self._room)):
                record.flags.add("overloaded")
        return {
            "goodputs": record.goodput.tolist(),
            "codewords": counts.codewords,
            "failures": counts.failures,
            "delivered": counts.delivered,
            "missed": counts.missed,
            "waiting": self._waiting,
        }

    def _is_overloaded(self, offered: float, room: float) -> bool:
        """By more than the scatter of the arrivals."""
        return bool(offered - 2 * (offered * self._packet_bits) ** 0.5 > room)
