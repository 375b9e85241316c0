"""Metrics over drops, in memory that does not grow with the drops.

Drops are added one by one in their order, so the way they were batched changes no digit.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.measures.columns import after_warmup
from linksim.measures.histogram import DelayHistogram
from linksim.measures.metrics import (
    METRICS,
    PACKET_LEVEL,
    REPLACEABLE,
    Interval,
    Meaning,
    Metric,
    meaning_of,
    meaning_of_record,
    recorded,
)
from linksim.measures.records import MAX_RECORDS, recorded_names
from linksim.measures.survival import DelayBins
from linksim.measures.symptoms import symptoms
from linksim.scenario.schema import Settings
from linksim.study.analysis import intervals

_DROP_GROUPS = 40


def terms_of(meaning: Meaning, rows: Array) -> Array:
    """A metric is a ratio of two sums over drops. These are the terms: (2, drops)."""
    values = np.array(meaning.of(rows), dtype=float, order="C").reshape(len(rows), -1)
    counts = ~np.isnan(values) if meaning.per is None else meaning.per(rows)
    return np.array([np.where(np.isfinite(values), values, 0).sum(1), counts.sum(1)])


def _widened(array: Array, value: float) -> Array:
    return np.insert(array, array.shape[-1], value, axis=-1)


class Tally:
    """`counts` holds the totals of measures.symptoms."""

    def __init__(self, settings: Settings, keep_samples: bool = False) -> None:
        self._warmup_blocks, self._deadline = settings.warmup_blocks, settings.traffic.deadline
        self.drops = 0
        self.counts: Counter[str] = Counter()
        self._meanings = dict(METRICS)
        self._names = list(METRICS)
        # For each metric's (total, count): Welford's running means and co-moments, and the sums.
        self._means = np.zeros((2, len(METRICS)))
        self._moments = np.zeros((2, 2, len(METRICS)))
        self._sums = np.zeros((2, len(METRICS)))
        # For each metric, the drops with a total other than 0, and those with a value at all.
        self._drops_with = np.zeros((2, len(METRICS)), dtype=int)
        self.bit_errors = intervals.ErrorSpread()
        self._histograms: dict[str, DelayHistogram] = defaultdict(DelayHistogram)
        self._packets: dict[int, DelayBins] = defaultdict(DelayBins)
        self._samples: list[Array] | None = [] if keep_samples else None

    def add(self, rows: Array, delays: Array | None = None) -> None:
        """`delays` is as in a Batch, and may hold other drops too."""
        rows = after_warmup(rows, self._warmup_blocks)
        if not rows.size:
            return
        for name in recorded_names(rows):
            if name not in self._meanings:
                self._add_metric(name)
            elif name in REPLACEABLE and self._meanings[name] is METRICS[name]:
                self._replace_metric(name)
        terms = np.array([terms_of(meaning, rows) for meaning in self._meanings.values()]).T
        for pair in terms:
            self.drops += 1
            before = pair - self._means
            self._means += before / self.drops
            self._moments += before[:, None] * (pair - self._means)
        totals, counts = terms.swapaxes(0, 1)
        self._sums += terms.sum(0)
        self._drops_with += (terms != 0).sum(0)
        self.bit_errors.add(rows["bit_errors"].sum((1, 2)).tolist())
        if delays is not None and len(delays):
            for drop in rows["drop"][:, 0].tolist():
                first, last = np.searchsorted(delays[:, 0], [drop, drop + 1])
                self._packets[drop % _DROP_GROUPS].merge(delays[first:last, 1:])
        self.counts.update(symptoms(rows))
        for name, meaning in self._meanings.items():
            if meaning.quantile is not None:
                seconds = meaning.of(rows)
                for delay in np.round(1e9 * seconds[~np.isnan(seconds)]).tolist():
                    self._histograms[name].add(delay)
        if self._samples is not None:
            self._samples.append(totals / np.where(counts > 0, counts, np.nan))

    def _add_metric(self, name: str) -> None:
        """The drops so far had no value for it, which leaves all its sums at zero."""
        if len(recorded(self._names)) == MAX_RECORDS:
            raise InputError(f"at most {MAX_RECORDS} names can be recorded, over all drops")
        self._meanings[name] = meaning_of(name)
        self._names.append(name)
        state = self._means, self._moments, self._sums, self._drops_with
        self._means, self._moments, self._sums, self._drops_with = (_widened(a, 0) for a in state)
        if self._samples:
            self._samples = [_widened(np.concatenate(self._samples), math.nan)]

    def _replace_metric(self, name: str) -> None:
        self._meanings[name], index = meaning_of_record(name), self._names.index(name)
        for state in (self._means, self._moments, self._sums, self._drops_with):
            state[..., index] = 0
        for samples in self._samples or ():
            samples[:, index] = math.nan

    def is_rare(self, name: str) -> bool:
        """Whether it was 0 in all but a few of the drops that measured it."""
        seen, measured = self._drops_with[:, self._names.index(name)]
        return bool(measured > 1 and seen < min(intervals.FEW_DROPS, measured / 2))

    def count(self, name: str) -> float:
        """How many values its mean is over: for `bler`, the codewords."""
        return float(self._sums[1, self._names.index(name)])

    def samples(self) -> dict[str, Array]:
        """Each drop's own value of each mean, if they were kept."""
        if not self._samples:
            return {}
        columns = zip(self._names, np.concatenate(self._samples).T, strict=True)
        means = (pair for pair in columns if self._meanings[pair[0]].is_mean)
        return {name: values for name, values in means if self._shows(name)}

    def metrics(self, also: Collection[str] = ()) -> dict[str, Metric]:
        """`also` names optional and recorded ones that only other points of a sweep have."""
        built_in = (name for name in METRICS if self._shows(name) or name in also)
        own = sorted({*recorded(self._names), *recorded(also)})
        return {name: self.metric(name) for name in (*built_in, *own)}

    def _shows(self, name: str) -> bool:
        return not self._meanings[name].optional or bool(
            self._sums[:, self._names.index(name)].any()
        )

    def metric(self, name: str) -> Metric:
        if name not in self._meanings:
            return Metric(None, None, None)
        meaning, index = self._meanings[name], self._names.index(name)
        counts_errors = meaning.interval is Interval.ERROR_RATE
        drops = int(self._drops_with[1, index])
        if not drops and not (meaning.interval is Interval.PACKET_QUANTILE and self._packets):
            return Metric(None, None, None, *((0, 0) if counts_errors else ()))
        if meaning.interval is Interval.PACKET_QUANTILE:
            return intervals.packet_quantile(list(self._packets.values()), PACKET_LEVEL)
        if meaning.quantile is not None:
            return intervals.quantile(self._histograms[name], meaning.quantile, drops)
        total, count = self._means[:, index].tolist()
        mean, variance = total / count, math.nan
        if drops > 1:
            residual = np.array([1, -mean])
            spread = max(float(residual @ self._moments[:, :, index] @ residual), 0)
            variance = spread / (self.drops * (self.drops - 1) * count**2)
        if counts_errors:
            return intervals.error_rate(self.bit_errors, int(self._sums[1, index]), variance, drops)
        if drops < 2:
            return Metric(mean, None, None)
        # In a short drop, unfinished waits can lift the mean delay past the deadline.
        if (ceiling := meaning.ceiling(self._deadline)) and mean <= ceiling * (1 + 1e-9):
            return intervals.bounded(mean, variance, drops, (0.0, ceiling))
        return intervals.student(mean, variance, drops, meaning.bounds)
