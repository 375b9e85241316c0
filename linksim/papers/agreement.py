"""Whether a curve agrees with the paper's. Each rule gives one finding."""

import math
from collections.abc import Sequence
from typing import Protocol

from attrs import frozen
from scipy.special import ndtri

STATUSES = ("agrees", "within interval", "miss")


@frozen
class Comparison:
    """One point of a curve. A theory curve has no interval; `theory` is our closed form."""

    x: float
    paper: float
    mean: float
    low: float | None = None
    high: float | None = None
    theory: float | None = None

    @property
    def gap(self) -> float:
        return abs(self.mean - self.paper)

    @property
    def gap_to_interval(self) -> float:
        if self.low is None or self.high is None:
            return self.gap
        return max(self.low - self.paper, self.paper - self.high, 0)

    def standard_errors_from(self, value: float | None) -> float:
        assert value is not None and self.high is not None
        return abs(self.mean - value) / (self.high - self.mean) * float(ndtri(0.975))


@frozen
class Finding:
    """A status "within interval" says that the rule holds once our 95% interval is added."""

    rule: str
    measured: str
    status: str
    missed_at: tuple[float, ...] = ()


class Rule(Protocol):
    def __call__(self, points: Sequence[Comparison]) -> Finding: ...


def _status(holds: bool, holds_with_interval: bool) -> str:
    return STATUSES[0 if holds else 1 if holds_with_interval else 2]


@frozen
class Within:
    """Every point is within `limit` of the paper's: a share of it, or else in bit/s/Hz.

    Only points with x in `span` and a paper value of at least `floor` count.
    """

    limit: float
    relative: bool = True
    floor: float = 0.0
    span: tuple[float, float] = (-math.inf, math.inf)
    remark: str = ""

    def __call__(self, points: Sequence[Comparison]) -> Finding:
        counted = [
            p for p in points if p.paper >= self.floor and self.span[0] <= p.x <= self.span[1]
        ]
        worst = max(counted, key=lambda p: p.gap / self._scale(p))
        missed = tuple(p.x for p in counted if p.gap_to_interval > self.limit * self._scale(p))
        deviation = (worst.mean - worst.paper) / self._scale(worst)
        return Finding(
            f"within {self._text(self.limit)} {self.remark}".rstrip(),
            f"worst {self._text(deviation, '+')} at {worst.x:g}",
            _status(abs(deviation) <= self.limit, not missed),
            missed,
        )

    def _scale(self, point: Comparison) -> float:
        """Where the paper has 0, only 0 agrees."""
        return (point.paper or 1e-12) if self.relative else 1

    def _text(self, value: float, sign: str = "") -> str:
        if self.relative and (abs(value) >= 1e-3 or self.limit >= 1e-3):
            return f"{round(100 * value, 1):{sign}g}%"
        return f"{value:{sign}.3g}"


@frozen
class RootMeanSquare:
    limit: float

    def __call__(self, points: Sequence[Comparison]) -> Finding:
        plain = math.sqrt(sum(p.gap**2 for p in points) / len(points))
        least = math.sqrt(sum(p.gap_to_interval**2 for p in points) / len(points))
        status = _status(plain <= self.limit, least <= self.limit)
        return Finding(f"RMS within {self.limit:g}", f"RMS {plain:.2g}", status)


@frozen
class MatchesClosedForm:
    """Bonferroni's bound: a right simulator fails one of `tests` points at most once in 20."""

    tests: int

    def __call__(self, points: Sequence[Comparison]) -> Finding:
        limit = float(ndtri(1 - 0.025 / self.tests))
        scores = {p.x: p.standard_errors_from(p.theory) for p in points}
        missed = tuple(x for x, score in scores.items() if score > limit)
        return Finding(
            f"our closed form, within {limit:.1f} SE",
            f"worst {max(scores.values()):.1f} SE",
            _status(not missed, False),
            missed,
        )


@frozen
class WithinErrors:
    """Every point is within `limit` of our standard errors from the paper's."""

    limit: float

    def __call__(self, points: Sequence[Comparison]) -> Finding:
        scores = {p.x: p.standard_errors_from(p.paper) for p in points}
        missed = tuple(x for x, score in scores.items() if score > self.limit)
        worst = f"worst {max(scores.values()):.1f} SE"
        return Finding(f"within {self.limit:g} SE", worst, _status(not missed, False), missed)


@frozen
class PeaksEarly:
    """The best of our points is among the first three."""

    def __call__(self, points: Sequence[Comparison]) -> Finding:
        best = max(points, key=lambda p: p.mean)
        status = _status(best in points[:3], False)
        return Finding(f"best S from {points[0].x:g} to {points[2].x:g}", f"{best.x:g}", status)


@frozen
class Flattens:
    """The last iteration adds under half a percent."""

    def __call__(self, points: Sequence[Comparison]) -> Finding:
        gain = points[-1].mean / points[-2].mean - 1
        status = _status(abs(gain) < 0.005, False)
        return Finding(f"iteration {points[-1].x:g} adds under 0.5%", f"{gain:+.2%}", status)
