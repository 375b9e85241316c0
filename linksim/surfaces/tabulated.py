"""A passive surface whose elements take only the states of a measured table."""

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array, Rng
from linksim.beamforming.discrete import search_levels
from linksim.beamforming.methods import Method
from linksim.beamforming.problem import Options, Phases, Problem
from linksim.phy.surface import Hardware
from linksim.phy.training import WHOLE, Share, Training, standard_training
from linksim.surfaces.base import TOLERANCE, Impossible, Surface

# Off any symmetry of the DFT or the table, so that no entry lies midway between two states.
_FIRST_TURN_RAD = np.pi / 4 + 0.0123
_QUICK_ENTRIES = 1 << 16


@frozen(slots=False)
class Tabulated(Surface):
    states: tuple[complex, ...]

    @cached_property
    def table(self) -> Array:
        return np.array(self.states, dtype=complex)

    def nearest(self, values: Array) -> Array:
        best = np.full(values.shape, self.table[0])
        for state in self.table[1:]:
            best[np.abs(values - state) < np.abs(values - best)] = state
        return best

    def at_phases(self, angles: Array) -> Array:
        return self.nearest(np.exp(1j * angles))

    def applied(self, reflections: Array, in_training: bool = False) -> Array:
        nearest = self.nearest(reflections)
        distance = np.minimum(np.abs(reflections - nearest), np.abs(np.abs(reflections) - 1))
        if (distance > TOLERANCE).any():
            raise Impossible(
                f"holds {reflections.flat[distance.argmax()]:.4g}, which is not among irs.states; "
                "give one of those, or exp(1j * phase) for the nearest"
            )
        return nearest

    def training(self, pattern: str, subphases: int, share: Share = WHOLE) -> Training:
        """Rounded as they stand, DFT columns may coincide. So it takes the best of a few turns."""
        ideal = standard_training(pattern, subphases, self.phases, Hardware(), share).patterns
        first = np.angle(self.table[1] - self.table[0]) + _FIRST_TURN_RAD
        turns = 1 if subphases <= self.phases else 8 if ideal.size <= _QUICK_ENTRIES else 2
        turned = (ideal * np.exp(1j * (first + 0.7 * turn)) for turn in range(turns))
        return min((Training(self.nearest(patterns)) for patterns in turned), key=_noise_left)

    @property
    def usual_bits(self) -> int:
        return self.size // self.count * (len(self.states) - 1).bit_length()

    def _search(
        self, method: Method, problem: Problem, start: Array, options: Options, rng: Rng
    ) -> Phases:
        """Free phases at the table's mean amplitude, and then a search over the states."""
        relaxed = evolve(problem, cascaded=problem.cascaded * np.abs(self.table).mean())
        free = method.optimise(relaxed, np.angle(start), evolve(options, hardware=Hardware()), rng)
        if not method.searched:
            return Phases(self.at_phases(free.point))
        chosen = (np.exp(-1j * free.point)[:, None] * self.table).real.argmax(1)
        if options.discrete_search:
            moves = np.arange(1, len(self.table))
            chosen = search_levels(problem, self.table, chosen, moves, free.amplitudes)
        return Phases(self.table[chosen], free.history, free.fallbacks)


def _noise_left(training: Training) -> float:
    return float(training.inverse.variance.sum()) if training.separates_groups else np.inf
