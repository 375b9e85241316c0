"""The metrics: what each is called, what it is taken from, and how its interval is found."""

import math
from collections.abc import Callable, Collection, Iterable
from enum import Enum, auto
from functools import partial
from typing import Any

import numpy as np
from attrs import asdict, frozen

from linksim.arrays import Array
from linksim.errors import InputError, nearest_hint, shown
from linksim.measures.columns import BUDGET_PARTS, by_cell
from linksim.measures.records import sums_and_counts


@frozen
class Metric:
    """A mean and its 95% confidence interval over the Monte Carlo drops.

    A value of None was not measured, or is unbounded.

    With x_d the sum of drop d's values and n_d their number, mean = Σ x_d / Σ n_d. The interval
    is Student's t, from the spread between drops, since a drop's blocks are not independent.
    `errors` and `bits` are set only for the BER.

    >>> import linksim
    >>> rate = linksim.run(linksim.Scenario({"drops": 5})).metrics["min_rate"]
    >>> rate.low < rate.mean < rate.high
    True
    """

    mean: float | None
    low: float | None
    high: float | None
    errors: int | None = None
    bits: int | None = None

    def to_dict(self) -> dict[str, Any]:
        fields = asdict(self)
        if self.bits is None:
            del fields["errors"], fields["bits"]
        return fields


class Interval(Enum):
    STUDENT = auto()
    PROPORTION = auto()
    UP_TO_THE_DEADLINE = auto()
    ERROR_RATE = auto()
    PACKET_QUANTILE = auto()


@frozen
class Meaning:
    """`of` takes the blocks' rows, (drops, blocks × cells), and gives the values to average.

    NaN is left out. With `per`, the metric is the sum of the values over the sum of those. With
    `quantile`, it is that quantile of the values, where infinity is a value that was cut off.
    The interval stays within `bounds`. An `optional` metric is shown only where it was measured.
    One that is `of_drops` has a value for each drop, and none for a block.
    """

    label: str
    of: Callable[[Array], Array]
    unit: str = ""
    logarithmic: bool = False
    per: Callable[[Array], Array] | None = None
    quantile: float | None = None
    interval: Interval = Interval.STUDENT
    bounds: tuple[float, float] = (0.0, math.inf)
    optional: bool = False
    of_drops: bool = False
    lower_is_better: bool = False

    @property
    def is_mean(self) -> bool:
        return self.quantile is None and self.interval is not Interval.PACKET_QUANTILE

    def ceiling(self, deadline: float | None) -> float | None:
        """What an unseen drop could reach, where a rare one may decide the mean."""
        return {Interval.PROPORTION: 1.0, Interval.UP_TO_THE_DEADLINE: deadline}.get(self.interval)

    def axis_label(self) -> str:
        """Plots show times in milliseconds."""
        unit = "ms" if self.unit == "s" else self.unit
        return f"{self.label} ({unit})" if unit else self.label


def _column(name: str) -> Callable[[Array], Array]:
    return lambda rows: rows[name]


def _control_delay(rows: Array) -> Array:
    seconds: Array = rows["control_delay_ns"] / 1e9
    return seconds


def _control_delay_or_late(rows: Array) -> Array:
    seconds = _control_delay(rows)
    return np.where(np.isnan(seconds) & (rows["late"] == 1), np.inf, seconds)


def throughputs(rows: Array) -> Array:
    """(drops, cells, K): each user's mean goodput in a drop, or its net rate without codewords."""
    rows = by_cell(rows)
    delivered = np.where(np.isnan(rows["goodput"]), rows["rate"], rows["goodput"])
    return np.asarray(delivered.mean(1))


def _geometric_throughput(rows: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(np.log(throughputs(rows)).mean(2)))


def _jain_index(rows: Array) -> Array:
    """It has no value in a drop that delivers nothing."""
    each = throughputs(rows)
    with np.errstate(invalid="ignore"):
        shares = each / each.sum(2, keepdims=True)
    return np.asarray(1 / (each.shape[2] * (shares**2).sum(2)))


def _power(rows: Array) -> Array:
    return np.asarray(np.ascontiguousarray(rows["power_w"]).sum(2))


def _share(part: str, spent: str) -> Meaning:
    def of(rows: Array) -> Array:
        share: Array = rows[f"{part}_ns"] / sum(rows[f"{other}_ns"] for other in BUDGET_PARTS)
        return share

    label = f"Share of the block {spent}"
    return Meaning(label, of, bounds=(0.0, 1.0), lower_is_better=part != "data")


def _of_records(label: str, name: str, **more: Any) -> Meaning:
    def part(index: int) -> Callable[[Array], Array]:
        return lambda rows: sums_and_counts(rows, name)[index]

    return Meaning(label, part(0), per=part(1), **more)


def _goodput(label: str, over_users: Callable[..., Array]) -> Meaning:
    def of(rows: Array) -> Array:
        return over_users(np.ascontiguousarray(rows["goodput"]), axis=2)

    return Meaning(label, of, "bit/s/Hz", optional=True)


_cost = partial(Meaning, lower_is_better=True)
_link_cost = partial(_of_records, optional=True, lower_is_better=True)
PACKET_LEVEL = 0.99

METRICS = {
    "min_rate": Meaning("Net minimum rate", lambda rows: rows["rate"].min(2), "bit/s/Hz"),
    "sum_rate": Meaning(
        "Net sum rate", lambda rows: np.ascontiguousarray(rows["rate"]).sum(2), "bit/s/Hz"
    ),
    "weighted_rate": Meaning(
        "Net weighted rate", _column("weighted_rate"), "bit/s/Hz", optional=True
    ),
    "min_throughput": Meaning(
        "Minimum throughput", lambda rows: throughputs(rows).min(2), "bit/s/Hz", of_drops=True
    ),
    "geometric_throughput": Meaning(
        "Geometric mean throughput", _geometric_throughput, "bit/s/Hz", of_drops=True
    ),
    "jain_index": Meaning("Jain's fairness index", _jain_index, bounds=(0.0, 1.0), of_drops=True),
    "ber": _cost(
        "Bit error rate",
        _column("bit_errors"),
        logarithmic=True,
        per=lambda rows: rows["user_bits"].sum(2),
        interval=Interval.ERROR_RATE,
    ),
    "nmse_direct": _cost("NMSE of the direct channel", _column("nmse_direct"), logarithmic=True),
    "nmse_cascaded": _cost(
        "NMSE of the cascaded channel", _column("nmse_cascaded"), logarithmic=True
    ),
    "late_share": _cost(
        "Share of blocks with late phase shifts", _column("late"), interval=Interval.PROPORTION
    ),
    "control_delay": _cost("Mean control delay, without late blocks", _control_delay, "s"),
    "control_delay_median": _cost(
        "Median control delay", _control_delay_or_late, "s", quantile=0.5
    ),
    "control_delay_p99": _cost(
        "99th percentile of the control delay", _control_delay_or_late, "s", quantile=0.99
    ),
    "retransmissions": _cost("Retransmissions per block", _column("retransmissions")),
    "iterations": _cost("Optimiser iterations per block", _column("iterations")),
    "training_share": _share("training", "in training (pilot overhead)"),
    "computing_share": _share("computing", "in computing"),
    "backhaul_share": _share("backhaul", "waiting for the RIS control link"),
    "switching_share": _share("switching", "waiting for the RIS to switch"),
    "data_share": _share("data", "carrying data"),
    "idle_share": _share("idle", "left idle"),
    "min_goodput": _goodput("Minimum goodput", np.min),
    "sum_goodput": _goodput("Sum goodput", np.sum),
    "bler": _link_cost("BLER of first transmissions", "bler", interval=Interval.PROPORTION),
    "packet_delay": _link_cost(
        "Mean packet delay", "packet_delay", unit="s", interval=Interval.UP_TO_THE_DEADLINE
    ),
    "packet_delay_p99": _link_cost(
        "99th percentile of the packet delay",
        "packet_delay",
        unit="s",
        interval=Interval.PACKET_QUANTILE,
    ),
    "deadline_miss_share": _link_cost(
        "Share of packets missed", "deadline_miss_share", interval=Interval.PROPORTION
    ),
    "power_spent": _cost("Power consumption", _power, "W", optional=True),
    "energy_efficiency": Meaning(
        "Energy efficiency",
        _column("bits_per_second"),
        "bit/J",
        per=lambda rows: np.nan_to_num(_power(rows)),
        optional=True,
    ),
}
# Programs were free to record these names before they were built in, so a record replaces them.
REPLACEABLE = (
    "min_throughput", "geometric_throughput", "jain_index", "power_spent", "energy_efficiency",
)  # fmt: skip


def meaning_of_record(name: str) -> Meaning:
    return _of_records(name, name, bounds=(-math.inf, math.inf))


def meaning_of(name: str) -> Meaning:
    """Any name that is not built in was recorded by the user's code."""
    return METRICS.get(name) or meaning_of_record(name)


def require_metric(name: object, known: Collection[str]) -> Meaning:
    if not isinstance(name, str) or name not in known:
        raise InputError(f"metric = {shown(name)}: {nearest_hint(str(name), known)}")
    return meaning_of(name)


def recorded(names: Iterable[str]) -> list[str]:
    return [name for name in names if name not in METRICS]


def beyond_the_usual(names: Iterable[str]) -> list[str]:
    """The optional and the recorded ones, which the user asked for and so will want to see."""
    return [name for name in names if name not in METRICS or METRICS[name].optional]
