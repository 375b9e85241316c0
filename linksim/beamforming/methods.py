"""The phase optimisers by name."""

import numpy as np
from attrs import frozen

from linksim.arrays import Array, Rng
from linksim.beamforming import alternating, gradient
from linksim.beamforming.problem import Optimiser, Options, Phases, Problem


@frozen
class Method:
    """`iterates` methods improve a start. Baselines are only rounded, never `searched`.

    Those that are `max_min_only` cannot climb the sum rate of several users. The user's `own`
    gives a point of the scenario's surface, and ours give the phases of a passive one.
    """

    optimise: Optimiser
    iterates: bool = False
    searched: bool = False
    single_user: bool = False
    max_min_only: bool = False
    own: bool = False


def _align(problem: Problem, start: Array, options: Options, rng: Rng) -> Phases:
    """v = exp(j∠(H0ᴴ·h_d)), for one user. With no h_d, H0's strongest direction stands in."""
    direct, cascaded = problem.direct[0], problem.cascaded[0]
    reference = direct if direct.any() else np.linalg.svd(cascaded, full_matrices=False)[0][:, 0]
    return Phases(np.angle(reference @ cascaded.conj()))


def _keep(problem: Problem, start: Array, options: Options, rng: Rng) -> Phases:
    """Centre-of-means phases come from positions, not channels: they arrive as the start."""
    return Phases(start)


def _random(problem: Problem, start: Array, options: Options, rng: Rng) -> Phases:
    return Phases(rng.uniform(-np.pi, np.pi, len(start)))


METHODS = {
    "ao": Method(alternating.optimise, iterates=True, searched=True, max_min_only=True),
    "gradient": Method(gradient.optimise, iterates=True, searched=True),
    "align": Method(_align, searched=True, single_user=True),
    "com": Method(_keep),
    "random": Method(_random),
}
