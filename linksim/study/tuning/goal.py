"""What tuning makes best, and what parts the ties."""

import math
from collections.abc import Iterator, Mapping, Sequence

from attrs import evolve, frozen

from linksim.errors import nearest_hint, shown
from linksim.measures.metrics import METRICS, Metric, meaning_of, require_metric
from linksim.scenario.schema import Settings

_TIE_BREAKERS = "packet_delay", "min_throughput", "sum_rate"
# Below this share of min_throughput, a block's worst user is mostly one who waits for its turn.
_TAKING_TURNS = 0.25

Metrics = Mapping[str, Metric]


@frozen
class Goal:
    """`sign` is 1 where more of the metric is better, and else −1."""

    metric: str
    sign: int
    tie_breakers: tuple[str, ...] = _TIE_BREAKERS

    @classmethod
    def of(cls, metric: object, may_record: bool = False) -> "Goal":
        """A minus before the name asks for the lowest value."""
        name = metric.removeprefix("-") if isinstance(metric, str) else metric
        if not (may_record and isinstance(name, str)):
            require_metric(name, METRICS)
        return cls(str(name), _sign(str(name)) if name == metric else -1)

    def criteria(self) -> list[tuple[str, int]]:
        return [(self.metric, self.sign), *((name, _sign(name)) for name in self.tie_breakers)]

    def merit(self, metrics: Metrics) -> tuple[float, ...]:
        """Larger is better. A missing value, such as an endless percentile, is the worst."""
        means = ((_mean(metrics, name), sign) for name, sign in self.criteria())
        return tuple(-math.inf if mean is None else sign * mean for mean, sign in means)

    def suited_to(self, settings: Settings, candidates: Sequence[Metrics]) -> "Goal":
        """The worst user of a single block says little with packets, or where users alternate."""
        if self.metric not in ("min_rate", "min_goodput"):
            return self
        packets = self.metric == "min_goodput" and settings.traffic.model != "full-buffer"
        if packets or any(map(_takes_turns, candidates)):
            return evolve(self, metric="min_throughput")
        return self

    def notes(self, used: "Goal", winner: Metrics) -> Iterator[str]:
        if used.metric != self.metric:
            yield (
                f"tuning optimised min_throughput, since {self.metric} is taken in each block and "
                "says little with packets or where users alternate."
            )
        elif self.metric not in winner:
            yield (
                f"metric = {shown(self.metric)} was not measured, so tuning optimised "
                f"min_throughput; {nearest_hint(self.metric, winner)}."
            )
        elif self.metric not in METRICS and self.sign > 0:
            yield (
                f"tuning made {self.metric} as high as it could; "
                f"metric = '-{self.metric}' would make it low."
            )


def _sign(name: str) -> int:
    return -1 if meaning_of(name).lower_is_better else 1


def _mean(metrics: Metrics, name: str) -> float | None:
    return metrics[name].mean if name in metrics else None


def _takes_turns(metrics: Metrics) -> bool:
    in_blocks, in_drops = (_mean(metrics, name) or 0 for name in ("min_rate", "min_throughput"))
    return in_blocks < _TAKING_TURNS * in_drops
