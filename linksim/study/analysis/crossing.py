"""Where a curve meets a level."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from linksim import units
from linksim.arrays import Array
from linksim.errors import InputError, LinksimWarning, shown
from linksim.measures.metrics import Metric, meaning_of
from linksim.scenario import keys
from linksim.study.analysis.baselines import levels_of
from linksim.study.analysis.differences import Pairing
from linksim.study.analysis.point_lookup import differing, points_at, require_varied
from linksim.study.results import Point, Sweep

_NOWHERE = Metric(None, None, None)


def crossing(
    study: Sweep, metric: str, key: str, baseline: object, where: Mapping[str, object]
) -> Metric:
    points, pairing = _curve(study, key, where), Pairing(metric)
    gains = list(map(pairing.difference, points, levels_of(study, points, metric, baseline)))
    measured = [
        (p.values[key], p.metrics[metric].mean, g.mean, g.low, g.high)
        for p, g in zip(points, gains, strict=True)
        if g.mean is not None
    ]
    if len(measured) < 2:
        return _none(f"{metric} has a value at fewer than two values of {key}")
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
        return _none(
            f"there is no crossing: {metric} stays {side} the baseline at every {key} tried"
        )
    if len(found) > 1:
        listed = ", ".join(f"{value(place):.4g}" for place in found[:8])
        return _none(
            f"there is more than one crossing: {metric} meets the baseline at {key} = {listed}"
        )
    # All the places at which the paired interval holds 0. At the grid's end, it may go on.
    unsure = (low <= 0) & (high >= 0)
    places = [*found, *_zeros(x, low), *_zeros(x, high), *x[unsure].tolist()]
    first, last = None if unsure[0] else min(places), None if unsure[-1] else max(places)
    return Metric(value(found[0]), value(first), value(last))


def _curve(study: Sweep, key: str, where: Mapping[str, object]) -> list[Point]:
    require_varied(study, key)
    points = points_at(study, where)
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


def _zeros(x: Array, y: Array) -> list[float]:
    """Of the straight lines between the points. An endless bound holds up to its neighbour."""
    zeros = x[y == 0].tolist()
    for left in np.flatnonzero(np.sign(y[:-1]) * np.sign(y[1:]) < 0):
        before, after = np.abs(y[left : left + 2])
        share = 1.0 if math.isinf(before) else before / (before + after)
        zeros.append(float(x[left] + share * (x[left + 1] - x[left])))
    return sorted(zeros)


def _none(message: str) -> Metric:
    warnings.warn(message, LinksimWarning, stacklevel=4)
    return _NOWHERE
