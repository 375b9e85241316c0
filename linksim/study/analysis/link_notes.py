"""Notes on codewords and packets that follow from what was measured."""

from collections.abc import Iterator

from linksim.scenario.schema import Settings
from linksim.study.analysis.statistics import Tally

_CLEARLY_LESS = 0.9


def link_notes(settings: Settings, tally: Tally) -> Iterator[str]:
    if settings.traffic.model == "full-buffer" or not tally.drops:
        return
    in_blocks, in_drops = (tally.metric(name).mean for name in ("min_goodput", "min_throughput"))
    if (in_blocks or 0) < _CLEARLY_LESS * (in_drops or 0):
        yield (
            "min_goodput takes each block's worst user, so with packets it falls as blocks get "
            "shorter. min_throughput is what the worst user gets over a drop."
        )
