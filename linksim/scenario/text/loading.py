"""Scenario files and presets, read into plain values."""

import json
import os
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from linksim.errors import InputError, LinksimWarning, nearest_hint
from linksim.files.text import read_text
from linksim.scenario import derived, keys
from linksim.units import plain
from linksim.version import FORMAT

_PRESETS = Path(__file__).parent.parent / "presets"


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def preset_path(name: str) -> Path:
    if name.lower() not in preset_names():
        raise InputError(f"no preset named {name!r}; {nearest_hint(name, preset_names())}")
    return _PRESETS / f"{name.lower()}.toml"


def read_scenario(source: str | os.PathLike[str]) -> dict[str, Any]:
    """The values of a TOML file, a preset or an earlier run's summary.json, as attempt_values."""
    path = Path(source)
    if not os.path.isfile(path) and str(source).lower() in preset_names():  # noqa: PTH113
        path = preset_path(str(source))
    elif not os.path.exists(path):  # noqa: PTH110 (never raises)
        hint = nearest_hint(str(source), preset_names())
        raise InputError(f"{source} is neither a file nor a preset; for a preset, {hint}")
    if path.is_dir():
        path /= "summary.json"
    text = read_text(path)
    if not text.strip():
        warnings.warn(
            f"{path} is empty, so every key has its default", LinksimWarning, stacklevel=3
        )
    try:
        if path.suffix == ".json":
            return derived.without_derived(keys.read_values(_summary_scenario(text), path.parent))
        return keys.attempt_values(parse_toml(text), path.parent, f"{path}: ")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_toml(text: str) -> dict[str, Any]:
    text = plain(text)
    try:
        return tomllib.loads(text + "\n")
    except (ValueError, RecursionError) as error:
        lines = text.rstrip().split("\n")
        place = re.search(r"line (\d+)", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        line = lines[number - 1].strip()
        reason = re.sub(r" \(at .*\)", "", str(error))
        raise InputError(f"line {number}, `{line[:80]}`: {reason}{_mend(line)}") from None


def _mend(line: str) -> str:
    if "\\" in line:
        return "; write paths with / in place of \\"
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return '; use straight quotes, "'
    if re.search(r"=\s*-?\d+,\d", line):
        return "; write decimals with a point"
    if re.search(r"=\s*[^\s\"'\[{]", line):
        return '; text and units go in quotes, like "2 ms", and true and false in lower case'
    return ""


def _summary_scenario(text: str) -> Any:
    try:
        summary = json.loads(text)
        newer, scenario = summary["format"] > FORMAT, summary["scenario"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("this is not a linksim summary; write scenarios in TOML") from None
    if newer:
        raise InputError("a newer linksim wrote this summary; upgrade linksim")
    return scenario
