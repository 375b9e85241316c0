"""Notes on codewords and packets that follow from what was measured."""

import math
from collections.abc import Callable, Iterator

from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.study.analysis.statistics import Tally

_CLEARLY_LESS = 0.9
# How far off the outer loop's first margin may be, and how far it may overshoot.
_START_ERROR_DB = 10
_LARGEST_SWING_DB = 3


def link_notes(settings: Settings, tally: Tally) -> Iterator[str]:
    if settings.link.adaptation == "outer-loop" and tally.count("bler"):
        yield from _outer_loop_notes(settings, tally)
    if settings.traffic.model != "full-buffer":
        yield from _goodput_notes(tally)


def _outer_loop_notes(settings: Settings, tally: Tally) -> Iterator[str]:
    """The loop moves once for each new codeword of a user, and hears of it only later."""
    link, counted = settings.link, settings.blocks - settings.warmup_blocks
    users = settings.users.count * derived.cells(settings)
    in_a_block = tally.count("bler") / (tally.drops * users * counted)
    unanswered = in_a_block * link.feedback_time / settings.frame.coherence_time
    steady_step = _LARGEST_SWING_DB / max(unanswered, 1)
    settling_step = _START_ERROR_DB / (link.target_bler * in_a_block * settings.blocks)
    if link.step * unanswered > _LARGEST_SWING_DB:
        yield (
            "The outer loop sends many codewords before the first one's feedback arrives, so its "
            "margin oscillates and goodput is lost; try link.step = "
            f"{_round(steady_step, math.floor):g} dB."
        )
    if link.step < settling_step:
        larger = _round(settling_step, math.ceil)
        or_else = f", or try link.step = {larger:g} dB" if larger <= steady_step else ""
        yield (
            "The outer loop starts anew in each drop, with too few codewords to converge, so bler "
            f"depends on link.margin; raise blocks and warmup_blocks{or_else}."
        )


def _round(step: float, to_whole: Callable[[float], int]) -> float:
    """To a power of 2, so that the points of a sweep share their notes."""
    return float(f"{2.0 ** to_whole(math.log2(step)):.3g}")


def _goodput_notes(tally: Tally) -> Iterator[str]:
    in_blocks, in_drops = (tally.metric(name).mean for name in ("min_goodput", "min_throughput"))
    if (in_blocks or 0) < _CLEARLY_LESS * (in_drops or 0):
        yield (
            "min_goodput takes each block's worst user, so with packets it falls as blocks get "
            "shorter. min_throughput is what the worst user gets over a drop."
        )
