"""Scenario files to start from."""

import itertools
from collections.abc import Mapping

from linksim.files.text import read_text
from linksim.scenario import keys
from linksim.scenario.derived import SITE_FOLLOWERS, site_defaults
from linksim.scenario.text.loading import parse_toml, preset_path

_COMMENT_COLUMN = 34
_INTRODUCTION = """\
# A linksim scenario. Run it with: linksim run FILE
# A quantity is a bare SI number, or a string with a unit. Every key may be left out.
"""
_FILES_EXAMPLE = """
# Your own channels, in place of the three links. T is the realisation.
# [channel.files]
# convention = "hermitian-row"
# direct = { path = "direct.mat", axes = "MKT" }
# bs_irs = { path = "bs_irs.mat", axes = "NMT" }
# irs_user = { path = "irs_user.mat", axes = "NKT" }
"""
# Other keys may set these, so a template must not pin them.
_FOLLOWERS = ("users.count", "bs.antennas", "irs.elements", *SITE_FOLLOWERS)


def template(preset: str | None = None) -> str:
    """Every key with its meaning, and with the preset's value or else the default."""
    text = read_text(preset_path(preset)) if preset else ""
    values = keys.flatten(parse_toml(text))
    followed = site_defaults(keys.read_values(values))
    remarks = itertools.takewhile(lambda line: line.startswith("#"), text.splitlines())
    lines = [_INTRODUCTION + "".join(f"{line}\n" for line in remarks)]
    section = ""
    for name, key in keys.KEYS.items():
        if name.startswith(("channel.files.", "channel.source", "metrics.own")):
            continue
        table, _, last = name.rpartition(".")
        if table != section:
            section = table
            lines.append(f"\n[{table}]")
        value = values.get(name, followed.get(name, key.typed))
        entry = f"{last} = {keys.to_toml(key.example if value is None else value)}"
        if value is None or (name in _FOLLOWERS and name not in values):
            entry = "# " + entry
        lines.append(f"{entry:<{_COMMENT_COLUMN}} # {key.doc}")
    return "\n".join(lines) + "\n" + _FILES_EXAMPLE


def toml_text(values: Mapping[str, object]) -> str:
    """Clean values as a scenario file, one dotted key to a line."""
    return "".join(f"{name} = {keys.to_toml(value)}\n" for name, value in values.items())
