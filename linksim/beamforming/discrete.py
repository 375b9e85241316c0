"""A local search over discrete phases. kernels.levels has the loop."""

import numpy as np

from linksim.arrays import Array
from linksim.beamforming.precoder import first_amplitudes
from linksim.beamforming.problem import Phases, Problem
from linksim.kernels.loading import kernels
from linksim.phy.surface import Hardware


def search(problem: Problem, phases: Phases, hardware: Hardware) -> Array:
    """Round, and then move one phase at a time to a nearby level, until no such move helps."""
    angles, weights = np.array(hardware.nearest(phases.point)), problem.weights
    moves = hardware.step * np.array({1: (1,), 2: (1, -1, 2)}.get(hardware.phase_bits, (1, -1)))
    powers = weights
    if len(weights):
        amplitudes = phases.amplitudes
        if amplitudes is None:
            channels = problem.combined(hardware.response(angles))
            amplitudes = next(first_amplitudes(channels, weights))
        powers = amplitudes**2 / (amplitudes @ amplitudes)
    links = problem.direct, problem.cascaded
    kernels("levels").search_levels(
        *links, weights, problem.shares, hardware.law, powers, moves, angles
    )
    return angles
