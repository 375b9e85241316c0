"""From the keys of [irs] to the surface that they describe."""

from functools import lru_cache

from linksim.phy.surface import Hardware
from linksim.scenario.places import surface_positions
from linksim.scenario.schema import Irs
from linksim.surfaces.base import Surface
from linksim.surfaces.passive import Passive


@lru_cache(maxsize=64)
def surface_of(irs: Irs) -> Surface:
    count, hardware = len(surface_positions(irs)), Hardware(irs.phase_bits, irs.min_amplitude)
    return Passive(irs.elements, count, hardware, group_size=irs.group_size)
