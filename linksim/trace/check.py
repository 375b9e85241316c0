"""`log check`: the order of a run's blocks, and each detailed one against the rules."""

from linksim.measures.columns import BUDGET_PARTS
from linksim.trace.audit.air import AirRules
from linksim.trace.audit.cells import CellRules
from linksim.trace.audit.control import ControlRules
from linksim.trace.audit.energy import EnergyRules
from linksim.trace.audit.link import LinkRules
from linksim.trace.audit.processor import ProcessorRules
from linksim.trace.audit.rules import Breach, Position, Rules, require
from linksim.trace.audit.schedule import ScheduleRules
from linksim.trace.audit.scripts import OWN_RULES
from linksim.trace.events import (
    Event,
    cell_of,
    cells_of,
    has_codewords,
    has_energy,
    is_note,
    policy_of,
    protocol_of,
)
from linksim.trace.reader import Log


def check_log(log: Log) -> dict[str, int]:
    """Count what was audited. Raises BadLine at the first breach."""
    try:
        cells = cells_of(log.start)
        audits, between = [_Audit(log.start) for _ in range(cells)], CellRules(log.start, cells)
        for event in log:
            if cells > 1:
                between.see(event)
            audits[cell_of(event, cells)].see(event)
        for audit in () if log.cut_off else audits:
            audit.finish()
    except Breach as breach:
        raise log.fault(str(breach)) from None
    except (KeyError, TypeError, ValueError, ArithmeticError) as error:
        raise log.fault(f"a field is missing or of the wrong kind ({error!r})") from None
    events, last = 1 + sum(audit.events for audit in audits), audits[-1]
    return {"events": events, "blocks": last.ended, "detailed_blocks": last.detailed_blocks}


class _Audit:
    """Of one cell."""

    def __init__(self, start: Event) -> None:
        scenario = start["scenario"]
        self._start, self._timing = start, start["timing"]
        self._first_drop, self._drops = start["first_drop"], start["drops"]
        self._blocks, self._detail = scenario["blocks"], scenario["log"]["detail_blocks"]
        self._users = scenario["users"]["count"]
        self.events = self.ended = self.detailed_blocks = 0
        self._opened = False
        self._begin_drop()

    def _begin_drop(self) -> None:
        self._at = Position()
        own = OWN_RULES.get(protocol_of(self._start))
        kinds: list[type[Rules]] = [*filter(None, [own]), AirRules, ProcessorRules, ControlRules]
        kinds += [LinkRules] * has_codewords(self._start)
        kinds += [ScheduleRules] * bool(policy_of(self._start))
        kinds += [EnergyRules] * has_energy(self._start)
        self._rules = [kind(self._start, self._at) for kind in kinds]

    def see(self, event: Event) -> None:
        self.events += 1
        self._place(event)
        name, detailed = event["event"], self.ended < self._detail
        if detailed:
            require(self._opened != (name == "block.start"), "a block opens with one block.start")
        else:
            require(name == "block.end", "blocks past log.detail_blocks hold only block.end")
        if name == "block.start":
            self._open(event)
        elif name == "block.end":
            self._check_budget(event)
        for rules in self._rules if detailed and not is_note(event) else ():
            rules.see(event)
        if name == "block.end":
            self.ended, self._opened = self.ended + 1, False
            self.detailed_blocks += detailed
            if self.ended % self._blocks == 0:
                self._begin_drop()

    def finish(self) -> None:
        expected = self._drops * self._blocks
        require(self.ended == expected, f"the log ends after {self.ended} of {expected} blocks")

    def _place(self, event: Event) -> None:
        at, time = self._at, event["t_ns"]
        drop, at.block = divmod(self.ended, self._blocks)
        require(drop < self._drops, "an event follows the run's last block")
        drop += self._first_drop
        require(
            (event["drop"], event["block"]) == (drop, at.block),
            f"expected an event of drop {drop}, block {at.block}",
        )
        require(time >= at.now, f"time runs backward, from {at.now} to {time} ns")
        at.now, at.start = time, at.block * self._timing["block"]
        at.end = at.start + self._timing["block"]
        require(time <= at.end, "the event lies past its block's end")

    def _open(self, event: Event) -> None:
        at, self._opened = self._at, True
        require(at.now == at.start, "the block starts off its time")
        at.subphases, at.migrated = event["subphases"], bool(event.get("migrated"))
        at.patterns_end = at.start + (at.subphases or 0) * self._timing["subphase"]

    def _check_budget(self, event: Event) -> None:
        require(self._at.now == self._at.end, "the block ends off its time")
        budget = [event[f"{part}_ns"] for part in BUDGET_PARTS]
        adds_up = min(budget) >= 0 and sum(budget) == self._timing["block"]
        require(adds_up, "the time budget does not add up to the block")
        require(len(event["rates"]) == self._users, "block.end needs a rate for each user")
