"""The text after --scheme and --tune."""

import re
from typing import Any

from linksim.errors import InputError, nearest_hint, shown
from linksim.scenario.text.command_line import parse_axis, parse_setting
from linksim.study.tuning.schemes import DEFAULT_SCHEMES, NO_SURFACE, Scheme, read_schemes

_NAMED = re.compile(r"([^=:]+):(.*)", re.DOTALL)


def parse_schemes(settings: list[str], lists: list[str]) -> tuple[list[Scheme], dict[str, Any]]:
    """The two default schemes with any further ones between them, and the lists that all share."""
    schemes: dict[str, dict[str, Any]] = {name: dict(own) for name, own in DEFAULT_SCHEMES.items()}
    shared: dict[str, Any] = {}
    for text in settings:
        if not (named := _NAMED.fullmatch(text)):
            raise InputError(
                f"--scheme {shown(text)}: write NAME:KEY=VALUE, as in big:irs.elements=64"
            )
        key, value = parse_setting(named[2], "--scheme")
        schemes.setdefault(named[1].strip(), {})[key] = value
    for text in lists:
        named, own = _NAMED.fullmatch(text), shared
        key, values = parse_axis(named[2] if named else text, "--tune")
        if named:
            if (name := named[1].strip()) not in schemes:
                raise InputError(
                    f"--tune names the scheme {shown(name)}; {nearest_hint(name, schemes)}"
                )
            own = schemes[name].setdefault("tune", {})
        if own.setdefault(key, values) is not values:
            raise InputError(f"--tune names {key} twice; list all its values in one")
    schemes[NO_SURFACE] = schemes.pop(NO_SURFACE)
    return read_schemes(schemes, by_default=True), shared
