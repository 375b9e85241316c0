"""The BS's one processor."""

from functools import cached_property

import simpy

from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.records.ledger import Ledger
from linksim.timeline.records.time_budget import Span


class Processor:
    """Jobs are served whole, first come first served. One that takes no time never waits."""

    def __init__(self, clock: Clock, ledger: Ledger) -> None:
        self._clock, self._ledger = clock, ledger

    @cached_property
    def _core(self) -> simpy.Resource:
        return simpy.Resource(self._clock)

    def work(self, duration_ns: int) -> Steps[None]:
        if not duration_ns:
            return
        request, span = self._core.request(), None
        try:
            yield request
            span = self._ledger.spend(Span("computing", self._clock.now_ns))
            yield self._clock.after(duration_ns, Rank.BASE_STATION)
        finally:
            # Also when the job is abandoned, which SimPy's `with` would not release.
            if span is not None:
                span.end = self._clock.now_ns
            request.cancel()
            self._core.release(request)
