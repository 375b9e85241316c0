"""Elements that do not quite obey: each switch leaves an error, and some are stuck."""

import numpy as np

from linksim.arrays import Array, Rng
from linksim.scenario.schema import Irs
from linksim.surfaces.base import Surface


class Elements:
    """Those of surface `number`, which do as they are told.

    `part` is their place in the reflection that the air sees.
    """

    def __init__(self, surface: Surface, number: int) -> None:
        size = surface.size // surface.count
        self.part = slice(number * size, (number + 1) * size)

    def take_up(self, order: Array) -> Array:
        return order


class FaultyElements(Elements):
    """Elements of one group fail apart, so the air sees each of them."""

    def __init__(self, surface: Surface, number: int, irs: Irs, defects: Rng, noise: Rng) -> None:
        alone, elements = surface.one_by_one(), surface.elements
        super().__init__(alone, number)
        self._elements, self._group_size, self._ends = elements, surface.group_size, alone.ends()
        self._deviation, self._noise = irs.phase_noise, noise
        # A share that is no whole number of elements is met on average.
        stuck = defects.permutation(elements) < int(irs.stuck_share * elements + defects.random())
        self._stuck = stuck[self._ends[0]] | stuck[self._ends[1]]
        self._kept = alone.at_phases(defects.uniform(-np.pi, np.pi, elements))

    def take_up(self, order: Array) -> Array:
        """A wave gets half of an element's error on its way in, and half on its way out."""
        halves = np.exp(0.5j * self._deviation * self._noise.standard_normal(self._elements))
        state = order.repeat(self._group_size)[: len(self._kept)]
        return np.where(
            self._stuck, self._kept, state * halves[self._ends[0]] * halves[self._ends[1]]
        )
