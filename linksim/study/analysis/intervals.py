"""95% intervals over drops."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import define
from scipy.special import betaincinv, gammaincinv, stdtrit

from linksim.measures.histogram import DelayHistogram
from linksim.measures.metrics import Metric
from linksim.measures.survival import DelayBins

_Z = 1.959963984540054
FEW_DROPS = 20


@define
class ErrorSpread:
    """How the bit errors fall on the drops. `drops` counts those that had any."""

    errors: int = 0
    squares: int = 0
    worst_drop: float = 0
    drops: int = 0

    def add(self, errors: list[int]) -> None:
        self.errors += sum(errors)
        self.squares += sum(count * count for count in errors)
        self.worst_drop = max(self.worst_drop, *errors)
        self.drops += sum(map(bool, errors))

    @property
    def effective_drops(self) -> float:
        """As many drops with equal errors would scatter as much."""
        return self.errors**2 / max(self.squares, 1)


def half_width(variance: float, drops: int) -> float:
    return float(stdtrit(drops - 1, 0.975)) * math.sqrt(variance)


def student(mean: float, variance: float, drops: int, bounds: tuple[float, float]) -> Metric:
    half = half_width(variance, drops)
    return Metric(mean, max(mean - half, bounds[0]), min(mean + half, max(bounds[1], mean)))


def bounded(mean: float, variance: float, drops: int, bounds: tuple[float, float]) -> Metric:
    """For values with bounds, of which a rare drop may hold most. Each end allows for one more
    drop at that bound, which the run happened not to see.

    This is Gaffke's interval, with a beta distribution of the same mean and variance in place of
    his weighted sum. Where each drop gives 0 or 1, it is Clopper and Pearson's.
    """
    least, width = min(bounds[0], mean), max(bounds[1], mean) - min(bounds[0], mean)
    share, squares = (mean - least) / width, variance / width**2 * drops * (drops - 1)

    def above(seen: float) -> float:
        centre = (drops * seen + 1) / (drops + 1)
        spread = (squares + drops * (seen - centre) ** 2 + (1 - centre) ** 2) / (drops + 1)
        if spread < 1e-20:
            return 1.0
        size = max(centre * (1 - centre) / spread * (drops + 2) - 1, drops + 1)
        return max(float(betaincinv(centre * size, (1 - centre) * size, 0.975)), seen)

    low, high = least + width * (1 - above(1 - share)), least + width * above(share)
    return Metric(mean, min(low, mean), max(high, mean))


def error_rate(spread: ErrorSpread, bits: int, variance: float, drops: int) -> Metric:
    errors = spread.errors
    if not errors:
        # Errors come in bursts, in deep fades. So the bound is on the share of drops that
        # could have any, each taken to be no better than guessing.
        return Metric(0.0, 0.0, 0.5 * (1 - 0.05 ** (1 / drops)), errors, bits)
    mean = errors / bits
    if drops < 2:
        return Metric(mean, None, None, errors, bits)
    # A few drops may hold most errors. Fay and Feuer's gamma bound allows for the worst drop
    # seen taking an average one's place, and tends to Student's as errors spread evenly.
    # Where few drops had any, the worst seen says little, and one that guesses stands in.
    worst_drop = spread.worst_drop
    if spread.drops < min(FEW_DROPS, drops / 2):
        worst_drop = max(worst_drop, 0.5 * bits / drops)
    worst = (worst_drop - errors / drops) / bits
    centre, scatter = mean + worst, variance + worst**2
    skewed = mean
    if scatter > 1e-12 * centre**2:
        skewed = float(gammaincinv(centre**2 / scatter, 0.975)) * scatter / centre
    half = half_width(variance, drops)
    return Metric(mean, max(mean - half, 0.0), min(max(mean + half, skewed), 1.0), errors, bits)


def quantile(delays_ns: DelayHistogram, level: float, drops: int) -> Metric:
    """Order statistics, counting each drop once. Too few drops cannot bound a far tail.

    Among the delays that were cut off, all that is known is that it exceeds the longest seen.
    """
    if (longest := delays_ns.longest_seen) is None:
        return Metric(None, None, None)

    def seconds(share: float) -> float | None:
        value = delays_ns.quantile(share)
        return value / 1e9 if value < math.inf else None

    if drops < 2:
        return Metric(seconds(level), None, None)
    half = _Z * math.sqrt(level * (1 - level) / drops) + 0.5 / drops
    high = seconds(level + half) if level**drops < 0.025 else None
    low = min(delays_ns.quantile(level - half), longest) / 1e9
    return Metric(seconds(level), low if (1 - level) ** drops < 0.025 else None, high)


def packet_quantile(groups: Sequence[DelayBins], level: float) -> Metric:
    """Woodruff's interval: Student's for the share beyond the quantile, over groups of drops."""
    whole = DelayBins()
    for group in groups:
        whole.merge(group.table())
    delays, longer, total = whole.survival()
    if not len(delays):
        return Metric(None, None, None)

    def at(share: float) -> float | None:
        reached = np.flatnonzero(longer <= share + 1e-12)
        return float(delays[reached[0]]) if len(reached) else None

    value, parts = at(1 - level), [group.survival() for group in groups]
    if len(parts) < 2:
        return Metric(value, None, None)
    beyond = [
        np.append(1, shares)[np.searchsorted(own, (value or delays[-1]) * (1 + 1e-12), "right")]
        for own, shares, _ in parts
    ]
    sizes = np.array([size for _, _, size in parts]) / total
    residuals = sizes * (beyond - sizes @ beyond)
    half = half_width(residuals @ residuals * len(parts) / (len(parts) - 1), len(parts))
    return Metric(value, at(1 - level + half) or float(delays[-1]), at(1 - level - half))
