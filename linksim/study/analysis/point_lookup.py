"""Finding a sweep's points by the values of its keys."""

import math
import re
from collections.abc import Mapping
from typing import Any

from linksim.errors import InputError, nearest_hint, shown
from linksim.scenario import keys
from linksim.scenario.own_code.plugins import Plugin
from linksim.study.results import SCHEME, Point, Sweep, data_of

_LISTED = 8


def require_varied(study: Sweep, name: object, argument: str = "") -> str:
    if name not in study.varied:
        what = f"{argument} = {shown(name)}" if argument else shown(name)
        raise InputError(f"{what} was not varied; {nearest_hint(str(name), study.varied)}")
    return str(name)


def points_at(study: Sweep, where: object) -> list[Point]:
    """Values are written as in a scenario. A function or a class may also go by its label."""
    if not isinstance(where, Mapping):
        raise InputError(f"{shown(where)} names no point; give a dict of the keys that were varied")
    points = study.points
    for name, value in keys.flatten(where).items():
        labels = [point.values[require_varied(study, name)] for point in points]
        named = [
            text for text in (value, f"python:{value}") if isinstance(value, str) and text in labels
        ]
        wanted = named[0] if named else value if name == SCHEME else keys.read_value(name, value)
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


def schemes_of(study: Sweep) -> list[str]:
    return list(dict.fromkeys(p.values[SCHEME] for p in study.points if SCHEME in p.values))


def point_at(
    study: Sweep,
    side: Mapping[str, object] | Point | str,
    shared: Mapping[str, object] | None = None,
) -> Point:
    """A text is a scheme's name. `shared` narrows the points down first."""
    if isinstance(side, Point):
        return side
    where = {SCHEME: side} if isinstance(side, str) and schemes_of(study) else side
    if isinstance(where, Mapping) and shared is not None:
        points_at(study, shared)
        where = keys.flatten(shared) | keys.flatten(where)
    points = points_at(study, where)
    if open_keys := differing(study, points):
        raise InputError(
            f"{len(points)} points fit {shown(where)}; also give {' and '.join(open_keys)}"
        )
    return points[0]


def differing(study: Sweep, points: list[Point]) -> list[str]:
    return [n for n in study.varied if any(p.values[n] != points[0].values[n] for p in points)]
