"""Numbers, values and events as short text."""

import json
import math
from collections.abc import Mapping

from linksim import units
from linksim.measures.metrics import Metric, meaning_of
from linksim.scenario import keys
from linksim.trace.events import Event, own_fields
from linksim.units import duration_text

MISSING = "-"


def number_text(value: float | None, unit: str = "") -> str:
    if value is None:
        return MISSING
    return duration_text(float(f"{value:.4g}")) if unit == "s" else f"{value:.4g}"


def interval_text(name: str, metric: Metric) -> str:
    if metric.low is None and metric.high is None:
        return MISSING
    unit = meaning_of(name).unit
    low, high = number_text(metric.low, unit), number_text(metric.high, unit)
    if metric.high is None:
        return f"{low} or more"
    return f"{low} to {high}"


def metric_rows(metrics: Mapping[str, Metric]) -> list[list[str]]:
    """Name, mean, interval and unit or counts."""
    rows = []
    for name, metric in metrics.items():
        unit = meaning_of(name).unit
        remark = "" if unit == "s" else unit
        if metric.bits:
            remark = f"{metric.errors:,} of {metric.bits:,} bits"
        rows.append([name, number_text(metric.mean, unit), interval_text(name, metric), remark])
    return rows


def value_text(name: str, value: object) -> str:
    """A scenario key's value, with its unit."""
    if isinstance(value, str):
        return value
    if not isinstance(value, float):
        return "unset" if value is None else json.dumps(value)
    dimension = keys.dimension_of(name)
    if dimension is units.TIME:
        return duration_text(value)
    if dimension is units.POWER and 0 < value < 1e-3:
        return f"{10 * math.log10(value) + 30:.6g} dBm"
    if dimension is units.BIT_RATE and value >= 1e3:
        return f"{value / 1e6:.6g} Mbit/s" if value >= 1e6 else f"{value / 1e3:.6g} kbit/s"
    return f"{value:.6g} {dimension.unit}".rstrip()


def fields_text(event: Event) -> str:
    """An event's own fields, with times in readable units."""
    return " ".join(
        f"{name.removesuffix('_ns')}={_field_text(value, name.endswith('_ns'))}"
        for name, value in own_fields(event).items()
    )


def _field_text(value: object, is_time: bool) -> str:
    if isinstance(value, list):
        return f"[{','.join(_field_text(item, is_time) for item in value)}]"
    if is_time and isinstance(value, int):
        return duration_text(value / 1e9).replace(" ", "")
    if isinstance(value, float):
        return f"{value:.4g}"
    return value if isinstance(value, str) else json.dumps(value)
