"""What a store was made from, and whether new work is the same."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from linksim.errors import shown
from linksim.scenario import keys
from linksim.scenario.own_code.plugins import Plugin
from linksim.study.running.batch import Work
from linksim.study.storing.fingerprint import fingerprint
from linksim.version import FORMAT, VERSION

_OPTIONS = "protocol.options"
_FOLLOWERS = "backhaul.timeout", "training.subphases", "training.pilot_symbols"
_DEFAULTS = {name: keys.to_json(key.default) for name, key in keys.KEYS.items() if name != "drops"}
_DEFAULTS[_OPTIONS] = {}

Identity = dict[str, Any]


def manifest(kind: str, works: Sequence[Work]) -> dict[str, Any]:
    identities = [identity_of(work) for work in works]
    return {
        "format": FORMAT,
        "linksim": VERSION,
        "kind": kind,
        "scenario": identities[0],
        "points": [changes(identities[0], identity) for identity in identities],
        "drops": [work.settings.drops for work in works],
    }


def identity_of(work: Work, format: int = FORMAT) -> Identity:
    """Everything that a drop's numbers depend on. Files count by content, not by name."""
    scenario = work.settings
    identity = {}
    for name in keys.KEYS:
        value = keys.value_of(scenario, name)
        if isinstance(value, Plugin):
            value = f"{value} with code {fingerprint(value.function, format)}"
        elif isinstance(value, Path):
            content = next(mark for key, mark in work.contents.items() if name.startswith(key))
            value = f"content {content}"
        identity[name] = keys.to_json(value)
    del identity["drops"]
    identity[_OPTIONS] = keys.options_json(scenario)
    return identity


def stored_identity(stored: dict[str, Any], slot: int) -> Identity:
    """A key that the store predates had its default."""
    identity: Identity = _DEFAULTS | stored["scenario"] | stored["points"][slot]
    return identity


def beyond_defaults(identity: Identity) -> Identity:
    return changes(_DEFAULTS, identity)


def changes(base: Identity, identity: Identity) -> Identity:
    return {name: value for name, value in identity.items() if base[name] != value}


def matched(
    stored: dict[str, Any], kind: str, works: Sequence[Work]
) -> tuple[list[int], str | None]:
    """Each work's slot, with further ones for new points; or why a stored point has no place."""
    if stored["kind"] != kind:
        return [], f"it is a {stored['kind']}, not a {kind}"
    wanted = [identity_of(work, stored["format"]) for work in works]
    alike: dict[str, list[int]] = defaultdict(list)
    for point in sorted(range(len(works)), key=lambda point: works[point].settings.drops):
        alike[_mark(wanted[point])].append(point)
    slots: dict[int, int] = {}
    for slot, drops in sorted(enumerate(stored["drops"]), key=lambda pair: pair[1]):
        there = stored_identity(stored, slot)
        if not (candidates := alike[_mark(there)]):
            return [], _left_out(there, wanted, kind)
        enough = [point for point in candidates if works[point].settings.drops >= drops]
        if not enough:
            here = works[candidates[-1]].settings.drops
            return [], f"drops is {drops} there and {here} here, and it may only be raised"
        candidates.remove(enough[0])
        slots[enough[0]] = slot
    for point in range(len(works)):
        slots.setdefault(point, len(slots))
    return [slots[point] for point in range(len(works))], None


def _mark(identity: Identity) -> str:
    """Equal for equal identities, in which 1 and 1.0 are the same."""
    plain = json.loads(
        json.dumps(identity),
        parse_float=lambda t: int(float(t)) if float(t).is_integer() else float(t),
    )
    return json.dumps(plain, sort_keys=True)


def _left_out(there: Identity, wanted: Sequence[Identity], kind: str) -> str:
    nearest = min((changes(there, here) for here in reversed(wanted)), key=len)
    # These follow other keys, unless they are all that differs.
    nearest = {k: v for k, v in nearest.items() if k not in _FOLLOWERS} or nearest
    difference = "; ".join(
        f"{name} is {_text(there[name])} there and {_text(value)} here"
        for name, value in list(nearest.items())[:3]
    )
    if kind not in ("sweep", "comparison"):
        return difference
    difference = difference or "a point appears there more often"
    return f"{difference}. A {kind} may gain points, but must list all that it has"


def _text(value: object) -> str:
    return shown(value) if isinstance(value, str) else json.dumps(value)
