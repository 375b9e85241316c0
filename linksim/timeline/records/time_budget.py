"""Where a block's time went."""

from collections.abc import Sequence

from attrs import define

from linksim.measures.columns import BUDGET_PARTS

# A silent moment counts for the first of these that is going on.
_PRIORITY = ("training", "computing", "switching", "backhaul")
FOREVER = 1 << 100


@define
class Span:
    """`interrupts` marks a pilot that was asked for, and so may lie between data symbols."""

    part: str
    start: int
    end: int = FOREVER
    interrupts: bool = False


def time_budget(
    spans: Sequence[Span], start: int, end: int, data_start: int | None, data_ns: int
) -> dict[str, int]:
    """The parts add up to the block. Control that runs beside data counts as data."""
    silence_ends = end if data_start is None else min(data_start, end)
    budget = dict.fromkeys(BUDGET_PARTS, 0)
    chosen: list[tuple[int, int]] = []
    covered = 0
    spans = [span for span in spans if span.end > span.start]
    for part in _PRIORITY:
        if more := [(span.start, span.end) for span in spans if span.part == part]:
            chosen += more
            budget[part] = _covered(chosen, start, silence_ends) - covered
            covered += budget[part]
    if pilots := [(span.start, span.end) for span in spans if span.interrupts]:
        budget["training"] += _covered(pilots, silence_ends, end)
    budget["data"] = data_ns
    budget["idle"] = end - start - sum(budget.values())
    return budget


def time_in(spans: Sequence[Span], part: str, start: int, end: int) -> int:
    """Whether or not data runs beside it."""
    return _covered([(span.start, span.end) for span in spans if span.part == part], start, end)


def _covered(intervals: list[tuple[int, int]], start: int, end: int) -> int:
    """The length of their union, between `start` and `end`."""
    total, reached = 0, start
    for begins, ends in sorted(intervals):
        if (ends := min(ends, end)) > (begins := max(begins, reached)):
            total, reached = total + ends - begins, ends
    return total
