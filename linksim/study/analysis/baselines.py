"""What a sweep's points are held against."""

import json
import numbers
from collections.abc import Mapping, Sequence

from attrs import evolve

from linksim import units
from linksim.errors import InputError, shown
from linksim.measures.metrics import require_metric
from linksim.scenario.values.kinds import Quantity, read_as
from linksim.study.analysis.fairness import warn_if_unfair
from linksim.study.analysis.point_lookup import point_at, points_at, schemes_of
from linksim.study.results import SCHEME, Point, Sweep

_CUT_OFF_BY = {
    "control_delay_median": "late_share",
    "control_delay_p99": "late_share",
    "packet_delay_p99": "deadline_miss_share",
}

Level = Point | float


def scheme_named(study: Sweep, baseline: object) -> str | None:
    """In a comparison, a text that is no number is a scheme's name, even if misspelt."""
    if isinstance(baseline, Mapping) and list(baseline) == [SCHEME]:
        return str(baseline[SCHEME])
    if not isinstance(baseline, str) or not (schemes := schemes_of(study)):
        return None
    return baseline if baseline in schemes or not units.split(baseline) else None


def points_against(study: Sweep, where: Mapping[str, object], baseline: object) -> list[Point]:
    """Those at `where`, without a baseline scheme's own."""
    points, scheme = points_at(study, where), scheme_named(study, baseline)
    return [p for p in points if not scheme or p.values[SCHEME] != scheme] or points


def levels_of(
    study: Sweep, points: Sequence[Point], metric: str | None, baseline: object
) -> list[Level]:
    """One for each of `points`. A scheme or a sweep gives each the point with its values.

    With no metric, it is the users' rates that are held against it.
    """
    in_seconds = metric is not None and require_metric(metric, study.points[0].metrics).unit == "s"
    scheme = scheme_named(study, baseline)
    if not scheme and isinstance(baseline, numbers.Real | str):
        dimension = units.TIME if in_seconds else units.SHARE
        return [read_as("baseline", baseline, Quantity(dimension, -1e100, 1e100))] * len(points)
    if scheme:
        its_own = evolve(study, points=points_at(study, {SCHEME: scheme}))
        chosen = _alike(its_own, points, [name for name in study.varied if name != SCHEME])
    elif isinstance(baseline, Sweep):
        chosen = _alike(baseline, points, [n for n in baseline.varied if n in points[0].values])
    elif isinstance(baseline, Point | Mapping):
        chosen = [point_at(study, baseline)] * len(points)
    else:
        raise InputError(
            f"baseline = {shown(baseline)}: give what run or sweep gave, a point, or a number"
        )
    if metric and not any(_has_value(one, metric) for one in chosen):
        raise InputError(f"the baseline has no value for {metric}")
    warn_if_unfair(study, points, chosen, metric)
    return list(chosen)


def is_endless(point: Point, metric: str) -> bool:
    """Whether it is a percentile that falls among late blocks or missed packets."""
    own, share = point.metrics[metric], point.metrics.get(_CUT_OFF_BY.get(metric, ""))
    return own.mean is None and share is not None and (own.low is not None or bool(share.mean))


def _has_value(point: Point, metric: str) -> bool:
    return metric in point.metrics and (
        point.metrics[metric].mean is not None or is_endless(point, metric)
    )


def _alike(baseline: Sweep, points: Sequence[Point], shared: list[str]) -> list[Point]:
    by_values = {json.dumps([p.values[name] for name in shared]): p for p in baseline.points}
    if len(by_values) < len(baseline.points):
        raise InputError(
            "the baseline has several points for one of this sweep's; it may vary only keys of "
            f"{', '.join(points[0].values) or 'the sweep'}"
        )
    try:
        return [by_values[json.dumps([point.values[name] for name in shared])] for point in points]
    except KeyError as missing:
        raise InputError(
            f"the baseline has no point with {', '.join(shared)} = {missing.args[0]}"
        ) from None
