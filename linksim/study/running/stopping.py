"""When a sweep's point has seen enough drops."""

from collections.abc import Collection

from attrs import frozen

from linksim import units
from linksim.errors import nearest_hint, shown
from linksim.measures.metrics import METRICS, require_metric
from linksim.scenario.values.kinds import Count, Quantity, read_as
from linksim.scenario.values.mistakes import Mistakes
from linksim.study.analysis.statistics import Tally

# Looking at fixed counts makes the stop independent of batches and workers.
CHECK_EVERY = 10
# Fewer drops give no trustworthy interval, however many errors they hold.
_MIN_DROPS = 30


@frozen
class StopRule:
    """Stop at a relative half-width of `metric`, or at a number of bit errors."""

    precision: float | None = None
    errors: int | None = None
    metric: str = "min_rate"

    @classmethod
    def of(cls, precision: object, errors: object, metric: str, may_record: bool) -> "StopRule":
        """Which names a protocol records is known only once it has run."""
        mistakes, share, count = Mistakes(), None, None
        with mistakes.noted():
            if not (may_record and isinstance(metric, str)):
                require_metric(metric, METRICS)
        with mistakes.noted():
            share = (
                None
                if precision is None
                else read_as("precision", precision, Quantity(units.SHARE, 1e-9, 1))
            )
        with mistakes.noted():
            count = None if errors is None else read_as("errors", errors, Count(1, 10**15))
        mistakes.raise_any()
        return cls(share, count, metric)

    @property
    def active(self) -> bool:
        return self.precision is not None or self.errors is not None

    def reason(self, tally: Tally) -> str | None:
        if tally.drops < _MIN_DROPS or tally.drops % CHECK_EVERY:
            return None
        if self.errors is not None and tally.bit_errors.errors >= self.errors:
            return "errors"
        if self.precision is None:
            return None
        metric = tally.metric(self.metric)
        if not metric.mean or metric.low is None or metric.high is None:
            return None
        allowed = 2 * self.precision * abs(metric.mean)
        return "precision" if metric.high - metric.low <= allowed else None

    def notes(self, measured: Collection[str]) -> list[str]:
        if self.metric in measured:
            return []
        hint = nearest_hint(self.metric, measured)
        return [f"metric = {shown(self.metric)} was never recorded, and stopped nothing; {hint}."]
