"""Where a curve meets a level."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from linksim import units
from linksim.arrays import Array
from linksim.errors import InputError, LinksimWarning, shown
from linksim.measures.metrics import Metric, meaning_of
from linksim.scenario import keys
from linksim.study.analysis.baselines import Level, is_endless, levels_of, points_against
from linksim.study.analysis.differences import Pairing
from linksim.study.analysis.point_lookup import differing, require_varied
from linksim.study.results import Point, Sweep

_NOWHERE = Metric(None, None, None)


def crossing(
    study: Sweep, metric: str, key: str, baseline: object, where: Mapping[str, object]
) -> Metric:
    points, pairing = _curve(study, key, points_against(study, where, baseline)), Pairing(metric)
    levels, measured, left_out = levels_of(study, points, metric, baseline), [], []
    for point, level in zip(points, levels, strict=True):
        gap = _gap_to_endless(point, level, metric) or pairing.difference(point, level)
        if gap.mean is None:
            left_out.append(point.values[key])
        else:
            own = point.metrics[metric].mean
            measured.append((point.values[key], own, gap.mean, gap.low, gap.high))
    if len(measured) < 2:
        return _none(f"{metric} can be compared at fewer than two values of {key}")
    if left_out:
        _warn(f"{metric} cannot be compared at {key} = {_listed(left_out)}, which is left out")
    x, own, mean, low, high = np.array(measured, dtype=float).T
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    if meaning_of(metric).logarithmic and (own > 0).all() and ((base := own - mean) > 0).all():
        with np.errstate(divide="ignore"):
            mean, low, high = (np.log(np.maximum(1 + gain / base, 0)) for gain in (mean, low, high))
    in_decibels = keys.dimension_of(key) in (units.POWER, units.ENERGY) and x[0] > 0
    x = np.log(x) if in_decibels else x

    def value(place: float | None) -> float | None:
        return math.exp(place) if in_decibels and place is not None else place

    found = _zeros(x, mean)
    if not found:
        side = "above" if mean[0] > 0 else "below"
        tried = "that is left" if left_out else "tried"
        return _none(
            f"there is no crossing: {metric} stays {side} the baseline at every {key} {tried}"
        )
    if len(found) > 1:
        listed = _listed(list(map(value, found)))
        return _none(
            f"there is more than one crossing: {metric} meets the baseline at {key} = {listed}"
        )
    # All the places at which the paired interval holds 0. At the grid's end, it may go on.
    unsure = (low <= 0) & (high >= 0)
    places = [*found, *_zeros(x, low, 1), *_zeros(x, high, 1), *x[unsure].tolist()]
    after = int(x.searchsorted(found[0]))
    if found[0] not in x and np.isinf(mean[after - 1 : after + 1]).any():
        places += (around := x[after - 1 : after + 1].tolist())
        _warn(
            f"the crossing lies between {key} = {_listed(list(map(value, around)))}. {metric} is "
            "unbounded at one of them, so this gives their midpoint; add points there"
        )
    first, last = None if unsure[0] else min(places), None if unsure[-1] else max(places)
    return Metric(value(found[0]), value(first), value(last))


def _gap_to_endless(point: Point, level: Level, metric: str) -> Metric | None:
    """Where one side's percentile falls among late blocks or missed packets, that side is above."""
    other = level.metrics[metric] if isinstance(level, Point) else Metric(level, level, level)
    if is_endless(point, metric) and other.mean is not None:
        return Metric(math.inf, math.inf, math.inf)
    if isinstance(level, Point) and is_endless(level, metric):
        return (
            None if point.metrics[metric].mean is None else Metric(-math.inf, -math.inf, -math.inf)
        )
    return None


def _listed(values: list[Any]) -> str:
    return ", ".join(f"{value:.4g}" for value in values[:8]) + ", …" * (len(values) > 8)


def _curve(study: Sweep, key: str, points: list[Point]) -> list[Point]:
    require_varied(study, key)
    if not all(type(point.values[key]) in (int, float) for point in points):
        raise InputError(f"{key} is not a number at every point, so no curve runs along it")
    at_each: dict[float, list[Point]] = {}
    for point in points:
        at_each.setdefault(point.values[key], []).append(point)
    if others := dict.fromkeys(n for alike in at_each.values() for n in differing(study, alike)):
        example = {name: points[0].values[name] for name in others}
        raise InputError(
            f"there are several curves along {key}; choose one, as in where={shown(example)}"
        )
    return [at_each[value][0] for value in sorted(at_each)]


def _zeros(x: Array, y: Array, reach: float = 0.5) -> list[float]:
    """Of the straight lines between the points. An endless value reaches this far to the next."""
    zeros = x[y == 0].tolist()
    for left in np.flatnonzero(np.sign(y[:-1]) * np.sign(y[1:]) < 0):
        before, after = np.abs(y[left : left + 2])
        if math.isinf(before + after):
            share = reach if math.isinf(before) else 1 - reach
        else:
            share = before / (before + after)
        zeros.append(float(x[left] + share * (x[left + 1] - x[left])))
    return sorted(zeros)


def _warn(message: str, depth: int = 4) -> None:
    warnings.warn(message, LinksimWarning, stacklevel=depth)


def _none(message: str) -> Metric:
    _warn(message, 5)
    return _NOWHERE
