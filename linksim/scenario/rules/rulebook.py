"""All the rules. A subject's file gives its `mistakes`, which are refused before any work, and its
`notes`, on what is valid but may not be what was meant.
"""

from collections.abc import Iterator

from linksim.scenario.own_channels import check_own_channels
from linksim.scenario.rules import (
    backhaul,
    band,
    beamforming,
    cells,
    channels,
    code,
    frame,
    idle_keys,
    link,
    powers,
    protocol,
    scheduling,
    site,
    sizes,
    surface,
    training,
)
from linksim.scenario.schema import Settings
from linksim.scenario.values.mistakes import Mistakes

_CHECKED = (
    site, channels, surface, sizes, band, cells, frame, beamforming, training, protocol, link,
    code, scheduling, backhaul,
)  # fmt: skip
_NOTED = (
    training, backhaul, frame, band, channels, surface, protocol, link, code, scheduling,
    beamforming, powers, idle_keys,
)  # fmt: skip


def check(settings: Settings) -> None:
    """Each rule gives its mistakes, or raises the one after which it cannot go on."""
    mistakes = Mistakes()
    for rule in (check_own_channels, *(subject.mistakes for subject in _CHECKED)):
        with mistakes.noted():
            for message in rule(settings):
                mistakes.add([message])
    mistakes.raise_any()


def scenario_notes(settings: Settings) -> Iterator[str]:
    for subject in _NOTED:
        yield from subject.notes(settings)
