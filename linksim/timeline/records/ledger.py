"""What happened in each block. Entities write to the ledger; none of them reads it."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import Factory, define, frozen

from linksim.arrays import Array
from linksim.beamforming.design import Design
from linksim.errors import ProtocolMistake
from linksim.measures.columns import BUDGET_PARTS, FLAGS
from linksim.measures.records import MAX_RECORDS
from linksim.phy.estimators import measured_nmse
from linksim.phy.fading import Channels
from linksim.phy.subbands import has_channel
from linksim.timeline.backhaul.messages import Message
from linksim.timeline.frame import Block
from linksim.timeline.records.time_budget import Span, time_budget, time_in
from linksim.world.build import World

_BUDGET_COLUMNS = [f"{part}_ns" for part in BUDGET_PARTS]
_NO_FLAGS = dict.fromkeys(FLAGS, False)


@frozen(eq=False)
class Outcome:
    """A block's value for each of measures.columns.COLUMNS, and the last design that it made.

    `records` holds the sum and the count of each name that the protocol or the link recorded.
    A drop's last block has its packets' `delays`, as in measures.survival.
    `truth` gives the channels at the end of its pilots, but only until the next block begins.
    """

    row: dict[str, Any]
    design: Design | None
    records: dict[str, tuple[float, int]]
    delays: Array | None
    block: Block
    observations: Array | None
    estimate: Channels | None
    truth: Callable[[], Channels]


@define
class BlockRecord:
    """`data_start` and `control_delay` are in nanoseconds. Arrays have an entry for each user."""

    rates: Array
    bit_errors: Array
    user_bits: Array
    nmse_direct: Array
    nmse_cascaded: Array
    bits: int = 0
    data_start: int | None = None
    data_ns: int = 0
    design: Design | None = None
    observations: Array | None = None
    estimate: Channels | None = None
    iterations: int = 0
    fallbacks: int = 0
    retransmissions: int = 0
    message_bits: int = 0
    amplified_j: float = 0.0
    control_delay: float = math.nan
    goodput: Array | float = math.nan
    power_w: Array | float = math.nan
    bits_per_second: float = math.nan
    delays: Array | None = None
    flags: set[str] = Factory(set)
    records: dict[str, tuple[float, int]] = Factory(dict)


class Ledger:
    def __init__(
        self, world: World, drop: int, cell: int, has_irs: bool, weights: Array | None
    ) -> None:
        self._cell, self._weights = cell, weights
        self._world, self._drop, self._has_irs = world, drop, has_irs
        self._unmeasured = np.array([math.nan] * len(world.positions(0)))
        self._spans: list[Span] = []
        self._recorded: set[str] = set()
        # For each block, the phases that are meant for it, and those that came in time.
        self._due: dict[int, int] = defaultdict(int)
        self._in_time: dict[int, int] = defaultdict(int)
        self._partly: dict[int, tuple[int, bool]] = {}

    def begin_block(self, block: Block) -> None:
        users = len(self._unmeasured)
        self._block = block
        errors, bits, unknown = np.zeros(users, int), np.zeros(users, int), self._unmeasured
        self.record = BlockRecord(np.zeros(users), errors, bits, unknown, unknown)
        if self._world.bs_irs_changes:
            self.record.flags.add("bs_irs_changes")

    def spend(self, span: Span) -> Span:
        """Whoever spends the time may end the span later."""
        self._spans.append(span)
        return span

    def time_in(self, part: str) -> int:
        return time_in(self._spans, part, self._block.start, self._block.end)

    def begin_data(self, time_ns: int) -> None:
        if self.record.data_start is None:
            self.record.data_start = time_ns

    def add_data(
        self, sinr: Array, length_ns: int, bits: int, served: Array | int, errors: Array
    ) -> None:
        """Segments of this length: their SINRs and bit errors, (T, F, K), and a subband's bits."""
        record, share = self.record, length_ns / (self._block.end - self._block.start)
        subbands = sinr.shape[1]
        record.rates += share / math.log(2) / subbands * np.add.reduce(np.log1p(sinr), (0, 1))
        record.bit_errors += np.add.reduce(errors, (0, 1))
        record.bits += bits * subbands
        record.user_bits += bits * (subbands if isinstance(served, int) else np.add.reduce(served))
        record.data_ns += len(sinr) * length_ns

    def add_to_record(self, name: str, value: float) -> None:
        self._recorded.add(name)
        if len(self._recorded) > MAX_RECORDS:
            raise ProtocolMistake(f"at most {MAX_RECORDS} names can be recorded")
        total, count = self.record.records.get(name, (0.0, 0))
        self.record.records[name] = total + value, count + 1

    def expect_phases(self, block: int) -> None:
        """Phases for a block that is over count against the one under way."""
        self._due[max(block, self._block.index)] += 1

    def settle(self, message: Message, ordered: int, settled: int) -> None:
        """Phases for several surfaces have taken effect once the last part has."""
        parts, punctual = self._partly.pop(message.number, (0, True))
        punctual &= message.named_moment is None or ordered <= message.named_moment
        if parts + 1 < message.parts:
            self._partly[message.number] = parts + 1, punctual
            return
        if settled < message.lapses:
            self.record.control_delay = settled - message.heard
        if punctual and message.for_block == self._block.index:
            self._in_time[message.for_block] += 1

    def scorer(self, estimate: Channels, when: int) -> Callable[[], None]:
        """Hold an estimate against the truth at `when`. It counts once the answer is called."""
        world = self._world
        if when < self._block.start and world.fading.redrawn:
            return lambda: None  # That channel is gone.
        truth, powers = world.truth(when / 1e9), world.powers(when / 1e9)
        direct = measured_nmse(estimate.direct, truth.direct, powers[0])
        cascaded = measured_nmse(estimate.cascaded, truth.cascaded, powers[1])

        def score() -> None:
            self.record.nmse_direct, self.record.nmse_cascaded = direct, cascaded

        return score

    def end_block(self) -> Outcome:
        block, record = self._block, self.record
        rates = record.rates.tolist()
        if not math.isfinite(sum(rates)):
            raise FloatingPointError("the rates are not finite; check the gains and powers")
        if not all(rates):
            truth = self._world.fading.at(block.end / 1e9)
            if not has_channel(truth.direct, truth.cascaded).all():
                record.flags.add("no_path")
        budget = time_budget(self._spans, block.start, block.end, record.data_start, record.data_ns)
        self._spans = [span for span in self._spans if span.end > block.end]
        due, in_time = self._due.pop(block.index, 0), self._in_time.pop(block.index, 0)
        positions = self._world.positions(block.start / 1e9)
        row = {
            "drop": self._drop,
            "block": block.index,
            "cell": self._cell,
            "position": positions[:, :2],
            "height": positions[:, 2],
            "rate": record.rates,
            "bit_errors": record.bit_errors,
            "bits": record.bits,
            "user_bits": record.user_bits,
            "weighted_rate": math.nan if self._weights is None else self._weights @ record.rates,
            "goodput": record.goodput,
            "power_w": record.power_w,
            "bits_per_second": record.bits_per_second,
            "nmse_direct": record.nmse_direct,
            "nmse_cascaded": record.nmse_cascaded,
            "late": float(in_time < due) if due and self._has_irs else math.nan,
            "control_delay_ns": record.control_delay,
            "retransmissions": record.retransmissions if self._has_irs else math.nan,
            "iterations": record.iterations,
            "fallbacks": record.fallbacks,
            **dict(zip(_BUDGET_COLUMNS, budget.values(), strict=True)),
            **_NO_FLAGS,
            **dict.fromkeys(record.flags, True),
        }
        truth_then = partial(self._world.truth, min(block.patterns_end, block.end) / 1e9)
        heard = block, record.observations, record.estimate, truth_then
        return Outcome(row, record.design, record.records, record.delays, *heard)
