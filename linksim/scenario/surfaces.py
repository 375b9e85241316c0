"""From the keys of [irs] to the surface that they describe."""

import cmath
from functools import lru_cache

from linksim.phy.surface import Hardware
from linksim.scenario.places import surface_positions
from linksim.scenario.schema import Irs
from linksim.surfaces.active import Active
from linksim.surfaces.base import Surface
from linksim.surfaces.beyond_diagonal import BeyondDiagonal
from linksim.surfaces.passive import Passive
from linksim.surfaces.star import Star
from linksim.surfaces.tabulated import Tabulated


@lru_cache(maxsize=64)
def surface_of(irs: Irs) -> Surface:
    count, kind = len(surface_positions(irs)), kind_of_surface(irs)
    if kind == "active":
        budget = irs.amplifier_power or 0.0
        return Active(irs.elements, count, budget, irs.amplifier_noise, irs.max_gain)
    if kind == "star":
        return Star(irs.elements, count, irs.coupled)
    if kind == "beyond-diagonal":
        return BeyondDiagonal(irs.elements, count, irs.connected or irs.elements)
    if irs.states and irs.elements:
        table = tuple(cmath.rect(*state) for state in irs.states)
        return Tabulated(irs.elements, count, table, group_size=irs.group_size)
    hardware = Hardware(irs.phase_bits, irs.min_amplitude)
    return Passive(irs.elements, count, hardware, group_size=irs.group_size)


def kind_of_surface(irs: Irs) -> str:
    """With no elements, every kind is the same."""
    return irs.kind if irs.elements else "passive"


def has_faults(irs: Irs) -> bool:
    return bool(irs.elements and (irs.phase_noise or irs.stuck_share))


def kept_amplitude(irs: Irs) -> float:
    """What irs.loss leaves. Nothing can tell it from a weaker H_1, so the channels carry it."""
    return float(10 ** (-irs.loss / 20))
