"""The difference between two points, drop by drop."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.measures.metrics import Interval, Metric, require_metric
from linksim.study.analysis import intervals
from linksim.study.analysis.statistics import terms_of
from linksim.study.results import Point, counted_rows, meaning_at

# A rare event that fewer drops tell apart has no trustworthy spread.
_FEW_DROPS = 10
_UNBOUNDED = -math.inf, math.inf


class Pairing:
    """It reads each point's drops once."""

    def __init__(self, metric: str) -> None:
        self._metric = metric
        self._terms: dict[int, tuple[Array, Array]] = {}

    def difference(self, a: Point, b: Point | float) -> Metric:
        meaning, first = require_metric(self._metric, a.metrics), a.metrics[self._metric]
        if not isinstance(b, Point):
            return _unpaired(first, Metric(b, b, b))
        require_metric(self._metric, b.metrics)
        second = b.metrics[self._metric]
        if first.mean is None or second.mean is None or not meaning.is_mean:
            return _unpaired(first, second)
        (drops_a, terms_a), (drops_b, terms_b) = self._of(a), self._of(b)
        _, in_a, in_b = np.intersect1d(drops_a, drops_b, return_indices=True)
        both = np.array([terms_a[:, in_a], terms_b[:, in_b]])
        if not len(in_a) or not both[:, 1].sum(1).all():
            return _unpaired(first, second)
        shares = both / both[:, 1].sum(1)[:, None, None]
        means = shares[:, 0].sum(1)
        mean, drops = float(means[0] - means[1]), len(in_a)
        if (both[:, 1] > 0).sum(1).min() < 2:
            return Metric(mean, None, None)
        apart = np.abs(shares[0, 0] - shares[1, 0])
        few = apart.sum() ** 2 <= _FEW_DROPS * (apart @ apart)
        if few and meaning.interval is not Interval.STUDENT:
            return _unpaired(first, second)
        # Each mean is a ratio of two sums, so a drop counts by its residual.
        residuals = shares[:, 0] - means[:, None] * shares[:, 1]
        variance = float(np.sum((residuals[0] - residuals[1]) ** 2)) * drops / (drops - 1)
        return intervals.student(mean, variance, drops, _UNBOUNDED)

    def _of(self, point: Point) -> tuple[Array, Array]:
        if id(point) not in self._terms:
            meaning = meaning_at(point, self._metric)
            parts = [
                (rows["drop"][:, 0].copy(), terms_of(meaning, rows)) for rows in counted_rows(point)
            ]
            drops, terms = zip(*parts, strict=True)
            self._terms[id(point)] = np.concatenate(drops), np.concatenate(terms, axis=1)
        return self._terms[id(point)]


def _unpaired(a: Metric, b: Metric) -> Metric:
    """Newcombe's interval from the two own ones. Shared drops only make it cautious."""
    if a.mean is None or b.mean is None:
        return Metric(None, None, None)
    mean, low, high = a.mean - b.mean, None, None
    if a.low is not None and b.high is not None:
        low = mean - math.hypot(a.mean - a.low, b.high - b.mean)
    if a.high is not None and b.low is not None:
        high = mean + math.hypot(a.high - a.mean, b.mean - b.low)
    return Metric(mean, low, high)
