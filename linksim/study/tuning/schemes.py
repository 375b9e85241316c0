"""The schemes of a comparison, read from what the user wrote."""

from collections.abc import Mapping
from typing import Any

from attrs import Factory, frozen

from linksim.errors import InputError, shown
from linksim.scenario import keys
from linksim.scenario.values.mistakes import Mistakes, each_of
from linksim.study.grid import point_values

SURFACE, NO_SURFACE = "surface", "no surface"
DEFAULT_SCHEMES: dict[str, dict[str, object]] = {SURFACE: {}, NO_SURFACE: {"irs.elements": 0}}
MAX_SCHEMES, _LONGEST_NAME = 64, 80

Values = dict[str, Any]


@frozen
class Scheme:
    """It sets `values`, and tries each of `choices`.

    With `may_use_papers_protocol`, it tries that protocol beside the scenario's own.
    """

    name: str
    values: Values = Factory(dict)
    choices: list[Values] = Factory(lambda: [{}])
    may_use_papers_protocol: bool = False

    @property
    def own_keys(self) -> set[str]:
        return {*self.values, *names_in(self.choices)}


def names_in(choices: list[Values]) -> list[str]:
    return list(dict.fromkeys(name for choice in choices for name in choice))


def read_choices(tune: Any) -> list[Values]:
    """A dict of lists is a grid. A list of dicts gives keys that move together."""
    if not isinstance(tune, Mapping | list | tuple | None):
        raise InputError(f'tune = {shown(tune)}: give a dict such as {{"protocol.beams": [4, 8]}}')
    if not tune:
        return [{}]
    lists: Any = keys.flatten(tune) if isinstance(tune, Mapping) else tune
    choices = point_values(lists)
    for name in {"seed", "drops"} & set(names_in(choices)):
        raise InputError(f"{name} cannot be tuned, since that would only pick lucky drops")
    return choices


def read_schemes(schemes: object, by_default: bool) -> list[Scheme]:
    """`by_default` says that it was not the user who wrote the scheme with no surface."""
    if not isinstance(schemes, Mapping) or not 0 < len(schemes) <= MAX_SCHEMES:
        raise InputError(
            f"schemes = {shown(schemes)}: give a dict of 1 to {MAX_SCHEMES} names, each with its "
            'keys, such as {"surface": {}, "no surface": {"irs.elements": 0}}'
        )
    mistakes, read = Mistakes(), []
    for name, written in schemes.items():
        try:
            read.append(_read_scheme(name, written, by_default and name == NO_SURFACE))
        except InputError as error:
            mistakes.add(f"scheme {shown(name)}: {message}" for message in each_of(error))
    mistakes.raise_any()
    return read


def _read_scheme(name: object, written: object, may_use_papers_protocol: bool) -> Scheme:
    if not isinstance(name, str) or not 0 < len(name.strip()) <= len(name) <= _LONGEST_NAME:
        raise InputError(f"give it a name of 1 to {_LONGEST_NAME} characters")
    if not isinstance(written, Mapping):
        raise InputError(f"give a dict of the keys that it changes, not {shown(written)}")
    values = keys.read_values({key: value for key, value in written.items() if key != "tune"})
    choices = read_choices(written.get("tune"))
    if "seed" in values:
        raise InputError("all schemes are reported on the same drops, so it cannot set the seed")
    for key in set(values) & set(names_in(choices)):
        raise InputError(f"{key} is both set and tuned; keep one")
    keeps_protocol = "protocol.name" in (*values, *names_in(choices))
    return Scheme(name, values, choices, may_use_papers_protocol and not keeps_protocol)
