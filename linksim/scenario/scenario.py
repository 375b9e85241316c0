"""The scenario: a complete, checked and immutable set of keys."""

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from linksim.errors import InputError, shown
from linksim.files.channels.axes import LINK_AXES
from linksim.scenario import derived, keys
from linksim.scenario.rules import rulebook
from linksim.scenario.schema import Settings
from linksim.scenario.text.loading import read_scenario
from linksim.scenario.tuning_record import TuningRecord
from linksim.scenario.values.mistakes import Mistakes


class Scenario(Settings):
    """What to simulate. Read keys as attributes, in SI units: `scenario.backhaul.latency`.

    `Scenario()` is the multi-user system of Nadeem et al. (2020) with ideal RIS control;
    `Scenario(values)` is `Scenario().set(values)`. A quantity is a bare SI number, or a string
    with a unit.

    >>> scenario = Scenario({"backhaul.latency": "2 ms", "irs.elements": 32})
    >>> scenario.backhaul.latency, scenario.training.subphases
    (0.002, 33)
    """

    __slots__ = ("_given", "_tuning")
    _given: dict[str, Any]
    _tuning: TuningRecord | None

    def __init__(self, values: Mapping[str, object] | None = None) -> None:
        mistakes = Mistakes()
        clean = keys.sound_values(keys.attempt_values({} if values is None else values), mistakes)
        given = {name: value for name, value in clean.items() if value is not None}
        with mistakes.noted(doubted=mistakes.keys_named()):
            settings = keys.build(Settings, derived.complete(given))
            rulebook.check(settings)
        mistakes.raise_any()
        self.__setstate__((attrs.asdict(settings, recurse=False), given))

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Scenario":
        """From a TOML file, a preset's name, or an earlier run's summary.json."""
        return cls(read_scenario(source))

    def set(self, values: Mapping[str, object]) -> "Scenario":
        """A copy with these dotted keys changed. None puts a key back to its default.

        Keys that were never set are derived again from the others, as `training.subphases` is.
        """
        return with_tuning(Scenario(self._given | keys.attempt_values(values)), self._tuning)

    def to_dict(self) -> dict[str, Any]:
        """Every key with its resolved value, nested as in a scenario file."""
        nested = keys.nest({name: keys.to_json(keys.value_of(self, name)) for name in keys.KEYS})
        nested["protocol"]["options"] = keys.options_json(self)
        files = nested["channel"].pop("files")
        links = {name: file for name in LINK_AXES if (file := files.pop(name))["path"]}
        if links or self.channel.source:
            nested["channel"]["files"] = files | links
        return nested

    def __repr__(self) -> str:
        return f"Scenario({ {name: keys.to_json(value) for name, value in self._given.items()} })"

    # Workers get the resolved values, and need not check them again.
    def __getstate__(self) -> tuple[Any, ...]:
        return attrs.asdict(self, recurse=False), self._given, self._tuning

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        sections, given, tuning = state[0], state[1], state[2] if state[2:] else None
        for name, value in (*sections.items(), ("_given", given), ("_tuning", tuning)):
            object.__setattr__(self, name, value)


def tuning_of(scenario: Scenario) -> TuningRecord | None:
    return scenario._tuning


def with_tuning(scenario: Scenario, tuning: TuningRecord | None) -> Scenario:
    if tuning is scenario._tuning:
        return scenario
    tuned = object.__new__(Scenario)
    tuned.__setstate__((*scenario.__getstate__()[:2], tuning))
    return tuned


def as_tuned(scenario: Scenario, chosen: Iterable[str], metric: str | None) -> Scenario:
    """It remembers that these keys were chosen, and so can tell when they may be out of date."""
    return with_tuning(scenario, TuningRecord(metric, tuple(chosen), scenario._given))


def given_values(scenario: Scenario) -> dict[str, Any]:
    """The keys that were set, as against those that kept or derived a default."""
    return dict(scenario._given)


def require_scenario(value: object) -> Scenario:
    if not isinstance(value, Scenario):
        raise InputError(
            f"scenario = {shown(value)} is not a Scenario; "
            "make one with linksim.Scenario(values) or linksim.Scenario.load(path)"
        )
    return value


def require_drop(scenario: Scenario, drop: object) -> int:
    drops = range(scenario.drops)
    if isinstance(drop, bool) or not isinstance(drop, numbers.Real) or drop not in drops:
        raise InputError(f"drop = {shown(drop)}: give a drop from 0 to {drops[-1]}")
    return int(float(drop))
