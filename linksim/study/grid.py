"""A sweep's points, each one a checked scenario."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from linksim.errors import InputError, shown
from linksim.scenario import keys
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.scenario import Scenario
from linksim.scenario.text.command_line import MAX_POINTS
from linksim.scenario.values.mistakes import Mistakes, each_of

Vary: TypeAlias = Mapping[str, Iterable[object]] | Sequence[Mapping[str, object]]


def point_values(vary: Vary) -> list[dict[str, Any]]:
    """The clean values of each point: of a grid, last key fastest, or of a list as it stands."""
    mistakes = Mistakes()
    if isinstance(vary, Mapping):
        axes = {}
        for name, values in vary.items():
            with mistakes.noted():
                axes[name] = _axis(name, values, mistakes)
        mistakes.raise_any()
        _check_count(math.prod(map(len, axes.values())) if axes else 0)
        return [
            dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())
        ]
    if not isinstance(vary, list | tuple):
        raise InputError(f'vary = {shown(vary)}: give a dict such as {{"irs.elements": [8, 16]}}')
    _check_count(len(vary))
    points = [keys.sound_values(keys.attempt_values(point), mistakes) for point in vary]
    mistakes.raise_any()
    return points


def _axis(name: str, values: Iterable[object], mistakes: Mistakes) -> list[Any]:
    keys.lookup(str(name))
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} = {shown(values)}: give a list of the values to try")
    listed = list(itertools.islice(values, MAX_POINTS + 1))
    if not listed:
        raise InputError(f"{name} has no values to try; give at least one")
    _check_count(len(listed))
    clean = []
    for value in listed:
        with mistakes.noted():
            clean.append(keys.read_value(name, value))
    return clean


def _check_count(points: int) -> None:
    if not points:
        raise InputError("nothing is varied; give a key and its values, or use run")
    if points > MAX_POINTS:
        raise InputError(f"a sweep takes at most {MAX_POINTS:,} points; give fewer values")


def point_scenarios(
    base: Mapping[str, object], grid: Sequence[Mapping[str, object]]
) -> list[Scenario]:
    """Each kind of mistake is named once, at the first point that has it."""
    scenarios, mistakes, kinds = [], Mistakes(), set()
    for values in grid:
        try:
            scenarios.append(Scenario({**base, **values}))
        except InputError as error:
            where = ", ".join(f"{name} = {keys.to_toml(value)}" for name, value in values.items())
            for message in each_of(error):
                if (kind := re.sub(r"\d[\d.,e+-]*( ?[num]?s\b)?", "", message)) not in kinds:
                    kinds.add(kind)
                    mistakes.add([f"at {where}: {message}"])
    mistakes.raise_any()
    return scenarios


def point_labels(
    scenarios: Sequence[Scenario], grid: Sequence[Mapping[str, object]]
) -> list[dict[str, Any]]:
    """Each point's value of every varied key. Functions that share a name get numbers."""
    namesakes: dict[str, list[Plugin]] = {}

    def label(value: object) -> Any:
        if not isinstance(value, Plugin):
            return keys.to_json(value)
        known = namesakes.setdefault(str(value), [])
        if value not in known:
            known.append(value)
        return f"{value} ({known.index(value) + 1})" if known.index(value) else str(value)

    varied = dict.fromkeys(name for values in grid for name in values)
    return [
        {name: label(values.get(name, keys.value_of(point, name))) for name in varied}
        for point, values in zip(scenarios, grid, strict=True)
    ]
