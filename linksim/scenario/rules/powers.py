"""Bare powers that read like dBm."""

from collections.abc import Iterator

from linksim.scenario import keys
from linksim.scenario.schema import Settings
from linksim.scenario.values.kinds import Stated

# The whole numbers that are usual in dBm, for each key.
_USUAL_DBM = {
    "bs.power": range(10, 54),
    "users.pilot_power": range(5, 34),
    "irs.amplifier_power": range(5, 41),
}


def notes(settings: Settings) -> Iterator[str]:
    for name, usual in _USUAL_DBM.items():
        watts = keys.value_of(settings, name)
        if not isinstance(watts, Stated) and watts in usual:
            yield (
                f"{name} is a bare number, so it is in watts. If you meant dBm, write that "
                'unit, as in "23 dBm". If you meant watts, write "W" to end this warning.'
            )
