"""Finding a sweep's points by the values of its keys."""

import math
import re
from collections.abc import Mapping
from typing import Any

from linksim.errors import InputError, nearest_hint, shown
from linksim.scenario import keys
from linksim.scenario.own_code.plugins import Plugin
from linksim.study.results import Point, Sweep, data_of

_LISTED = 8


def require_varied(study: Sweep, name: object, argument: str = "") -> str:
    if name not in study.varied:
        what = f"{argument} = {shown(name)}" if argument else shown(name)
        raise InputError(f"{what} was not varied; {nearest_hint(str(name), study.varied)}")
    return str(name)


def points_at(study: Sweep, where: Mapping[str, object]) -> list[Point]:
    """Values are written as in a scenario. A function or a class may also go by its label."""
    if not isinstance(where, Mapping):
        raise InputError(f"{shown(where)} names no point; give a dict of the keys that were varied")
    points = study.points
    for name, value in keys.flatten(where).items():
        labels = [point.values[require_varied(study, name)] for point in points]
        named = [
            text for text in (value, f"python:{value}") if isinstance(value, str) and text in labels
        ]
        wanted = named[0] if named else keys.read_value(name, value)
        if not (points := [point for point in points if _has(point, name, wanted)]):
            listed = list(dict.fromkeys(map(keys.to_toml, labels)))
            there = ", ".join(listed[:_LISTED]) + ", …" * (len(listed) > _LISTED)
            raise InputError(f"no point has {name} = {shown(value)}; there are {there}")
    return points


def _has(point: Point, name: str, wanted: object) -> bool:
    if isinstance(wanted, Plugin) and isinstance(own := data_of(point).value(name), Plugin):
        return own == wanted
    if isinstance(wanted, Plugin):  # A loaded folder knows only names, and numbers its namesakes.
        return (
            re.fullmatch(rf"{re.escape(str(wanted))}( \(\d+\))?", str(point.values[name]))
            is not None
        )
    return _same(point.values[name], keys.to_json(wanted))


def _same(stored: Any, wanted: Any) -> bool:
    if isinstance(stored, list) and isinstance(wanted, list):
        return len(stored) == len(wanted) and all(map(_same, stored, wanted))
    if isinstance(stored, int | float) and isinstance(wanted, int | float):
        return stored == wanted or (
            float in (type(stored), type(wanted)) and math.isclose(stored, wanted)
        )
    return bool(stored == wanted)


def point_at(study: Sweep, where: Mapping[str, object] | Point) -> Point:
    if isinstance(where, Point):
        return where
    points = points_at(study, where)
    if open_keys := differing(study, points):
        raise InputError(
            f"{len(points)} points fit {shown(dict(where))}; also give {' and '.join(open_keys)}"
        )
    return points[0]


def differing(study: Sweep, points: list[Point]) -> list[str]:
    return [n for n in study.varied if any(p.values[n] != points[0].values[n] for p in points)]
