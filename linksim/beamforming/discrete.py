"""A local search over discrete phases or states. kernels.levels has the loop."""

import numpy as np

from linksim.arrays import Array
from linksim.beamforming.precoder import first_amplitudes
from linksim.beamforming.problem import Phases, Problem
from linksim.kernels.loading import kernels
from linksim.phy.subbands import stacked
from linksim.phy.surface import Hardware


def search(problem: Problem, phases: Phases, hardware: Hardware) -> Array:
    """Round, and then move one phase at a time to a nearby level, until no such move helps."""
    moves = np.array({1: (1,), 2: (1, -1, 2)}.get(hardware.phase_bits, (1, -1)))
    chosen = np.round(phases.point / hardware.step).astype(np.int64) % len(hardware.levels)
    return hardware.step * search_levels(problem, hardware.levels, chosen, moves, phases.amplitudes)


def search_levels(
    problem: Problem, levels: Array, chosen: Array, moves: Array, amplitudes: Array | None
) -> Array:
    """Better indices into `levels` than those `chosen`, each some `moves` away."""
    powers = weights = problem.weights
    if len(weights):
        if amplitudes is None:
            amplitudes = next(first_amplitudes(problem.combined(levels[chosen]), weights))
        powers = amplitudes**2 / np.vecdot(amplitudes, amplitudes)[..., None]
    chosen = np.array(chosen, np.int64)
    kernels("levels").search_levels(
        *problem.kernel_arrays, levels, stacked(powers, 1), moves.astype(np.int64), chosen
    )
    return chosen
