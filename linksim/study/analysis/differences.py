"""The difference and the ratio of two points, drop by drop."""

import math

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.measures.metrics import Interval, Metric, require_metric
from linksim.study.analysis import intervals
from linksim.study.analysis.statistics import terms_of
from linksim.study.results import Point, counted_rows, data_of, meaning_at

# A rare event that fewer drops tell apart has no trustworthy spread.
_FEW_DROPS = 10
_UNBOUNDED = -math.inf, math.inf
_UNKNOWN = Metric(None, None, None)


@frozen(eq=False)
class _Pair:
    """Two means over the same drops. Each drop moves them by its `residuals`, (2, drops)."""

    means: Array
    residuals: Array

    @property
    def drops(self) -> int:
        return int(self.residuals.shape[1])

    def variance_of_difference(self) -> float:
        apart = self.residuals[0] - self.residuals[1]
        return float(apart @ apart) * self.drops / (self.drops - 1)


class Pairing:
    """It reads each point's drops once."""

    def __init__(self, metric: str) -> None:
        self._metric = metric
        self._terms: dict[int, tuple[Array, Array]] = {}

    def difference(self, a: Point, b: Point | float) -> Metric:
        if not isinstance(b, Point):
            return _unpaired_difference(self._own(a), Metric(b, b, b))
        if not (pair := self._pair(a, b)):
            return _unpaired_difference(self._own(a), self._own(b))
        mean, variance = float(pair.means[0] - pair.means[1]), pair.variance_of_difference()
        first, second = self._ceiling(a), self._ceiling(b)
        if first and second:
            return intervals.bounded(mean, variance, pair.drops, (-second, first))
        return intervals.student(mean, variance, pair.drops, _UNBOUNDED)

    def gain(self, a: Point, b: Point) -> Metric:
        """The ratio of the means, less 1. An unseen drop bounds a ratio only through each side."""
        pair = self._pair(a, b)
        if not pair or pair.means[1] <= 0 or self._ceiling(a) or self._ceiling(b):
            ratio = _unpaired_ratio(self._own(a), self._own(b))
        else:
            errors = (
                intervals.half_width(pair.drops / (pair.drops - 1), pair.drops) * pair.residuals
            )
            (of_a, shared), (_, of_b) = (errors @ errors.T).tolist()
            top, bottom = pair.means.tolist()
            ratio = Metric(top / bottom, *_ratio_bounds(top, bottom, of_a, of_b, shared))
        mean, low, high = (x if x is None else x - 1 for x in (ratio.mean, ratio.low, ratio.high))
        return Metric(mean, low, high)

    def _own(self, point: Point) -> Metric:
        require_metric(self._metric, point.metrics)
        return point.metrics[self._metric]

    def _ceiling(self, point: Point) -> float | None:
        return meaning_at(point, self._metric).ceiling(data_of(point).value("traffic.deadline"))

    def _pair(self, a: Point, b: Point) -> _Pair | None:
        """None where the drops that both ran tell no more than the two own intervals."""
        meaning = require_metric(self._metric, a.metrics)
        if self._own(a).mean is None or self._own(b).mean is None or not meaning.is_mean:
            return None
        (drops_a, terms_a), (drops_b, terms_b) = self._of(a), self._of(b)
        _, in_a, in_b = np.intersect1d(drops_a, drops_b, return_indices=True)
        both = np.array([terms_a[:, in_a], terms_b[:, in_b]])
        if (both[:, 1] > 0).sum(1).min() < 2:
            return None
        shares = both / both[:, 1].sum(1)[:, None, None]
        apart = np.abs(shares[0, 0] - shares[1, 0])
        few = apart.sum() ** 2 <= _FEW_DROPS * (apart @ apart)
        if few and meaning.interval is Interval.ERROR_RATE:
            return None
        # Each mean is a ratio of two sums, so a drop counts by its residual.
        means = shares[:, 0].sum(1)
        return _Pair(means, shares[:, 0] - means[:, None] * shares[:, 1])

    def _of(self, point: Point) -> tuple[Array, Array]:
        if id(point) not in self._terms:
            meaning = meaning_at(point, self._metric)
            parts = [
                (rows["drop"][:, 0].copy(), terms_of(meaning, rows)) for rows in counted_rows(point)
            ]
            drops, terms = zip(*parts, strict=True)
            self._terms[id(point)] = np.concatenate(drops), np.concatenate(terms, axis=1)
        return self._terms[id(point)]


def _unpaired_difference(a: Metric, b: Metric) -> Metric:
    """Newcombe's interval from the two own ones. Shared drops only make it cautious."""
    if a.mean is None or b.mean is None:
        return _UNKNOWN
    mean, low, high = a.mean - b.mean, None, None
    if a.low is not None and b.high is not None:
        low = mean - math.hypot(a.mean - a.low, b.high - b.mean)
    if a.high is not None and b.low is not None:
        high = mean + math.hypot(a.high - a.mean, b.mean - b.low)
    return Metric(mean, low, high)


def _unpaired_ratio(a: Metric, b: Metric) -> Metric:
    """Donner and Zou's interval, which does for a ratio what Newcombe's does for a difference."""
    if a.mean is None or b.mean is None or b.mean <= 0:
        return _UNKNOWN
    low = high = None
    if a.low is not None and b.high is not None:
        low = _ratio_bounds(a.mean, b.mean, (a.mean - a.low) ** 2, (b.high - b.mean) ** 2)[0]
    if a.high is not None and b.low is not None:
        high = _ratio_bounds(a.mean, b.mean, (a.high - a.mean) ** 2, (b.mean - b.low) ** 2)[1]
    return Metric(a.mean / b.mean, low, high)


def _ratio_bounds(
    a: float, b: float, of_a: float, of_b: float, shared: float = 0.0
) -> tuple[float | None, float | None]:
    """Fieller's: the ratios r at which (a − r·b)² = of_a − 2r·shared + r²·of_b.

    Those three are the variances and the covariance, scaled to the interval's half-width.
    """
    constant, linear, square = a * a - of_a, a * b - shared, b * b - of_b
    root = math.sqrt(max(linear * linear - constant * square, 0))
    if square > 1e-12 * b * b:
        return min((linear - root) / square, a / b), max((linear + root) / square, a / b)
    # b may be 0, so there is no upper bound.
    if a < 0 or constant < -1e-12 * a * a:
        return None, None
    return (max(constant, 0) / (linear + root) if a else 0.0), None
