"""Rules for the scheduler."""

import inspect
from collections.abc import Iterator

from linksim.scenario import derived
from linksim.scenario.own_code.plugins import Plugin, name_of
from linksim.scenario.policies import FAIR
from linksim.scenario.schema import Settings


def mistakes(settings: Settings) -> Iterator[str]:
    policy, antennas = settings.scheduling.policy, settings.bs.antennas
    if policy == FAIR and settings.beamforming.objective != "sum-rate":
        yield (
            f"scheduling.policy = '{FAIR}' maximises a weighted sum rate; leave out "
            "beamforming.objective, or set it to 'sum-rate'"
        )
    nulls = settings.beamforming.precoder == "zf" and derived.is_scheduled(settings)
    if nulls and (streams := derived.streams(settings)) > antennas:
        yield (
            f"beamforming.precoder = 'zf' cannot null {streams} streams with {antennas} antennas; "
            "use 'rzf', or lower scheduling.streams"
        )
    if isinstance(policy, Plugin) and isinstance(policy.function, type):
        yield from _check_class(policy.function)


def _check_class(policy: type) -> Iterator[str]:
    try:
        inspect.signature(policy).bind()
        usable = "__call__" in dir(policy)
    except (TypeError, ValueError):
        usable = False
    if not usable:
        yield (
            f"scheduling.policy = {name_of(policy)} needs an __init__ with no arguments, and a "
            "method __call__(self, slot) that gives the weights"
        )


def notes(settings: Settings) -> Iterator[str]:
    if derived.is_scheduled(settings) and settings.traffic.model != "full-buffer":
        yield (
            "A user with nothing to send is not served, so the net rates follow the traffic load "
            "and do not measure capacity. Compare packet_delay or deadline_miss_share."
        )
