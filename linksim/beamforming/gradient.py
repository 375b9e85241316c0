"""L-BFGS on the phases, over what the optimal precoder reaches. kernels.ascent has the loop."""

import math
from collections.abc import Callable

import numpy as np

from linksim.arrays import Array, Rng
from linksim.beamforming.precoder import first_amplitudes
from linksim.beamforming.problem import Options, Phases, Problem
from linksim.kernels.loading import kernels

_NUDGE_RAD = 0.1


def optimise(problem: Problem, start: Array, options: Options, rng: Rng) -> Phases:
    return climb(problem, start, options.hardware.response, 1, options, rng)


def climb(
    problem: Problem,
    start: Array,
    respond: Callable[[Array], Array],
    angles_each: int,
    options: Options,
    rng: Rng,
) -> Phases:
    """From the angles `start`. `respond` gives their reflection; kernels.ascent has the rest."""
    groups, limit = len(start), options.max_iterations
    if not len(problem.weights):
        point = np.array(start, dtype=float)
        first, values = _ascend(problem, point, angles_each, options, limit, rng)
        # The values are only as accurate as the tolerance.
        risen = float(values[-1]) > first + options.tolerance
        unit = math.log(2) if len(problem.shares) else 1
        scores = [math.exp(value if value > first else first) / unit for value in values.tolist()]
        return Phases(point, scores, risen=risen)
    channels, history = problem.combined(respond(start)), list[float]()
    for amplitudes in first_amplitudes(channels, problem.weights):
        if len(history) < limit:
            point = np.concatenate([start, amplitudes.ravel()])
            values = _ascend(problem, point, angles_each, options, limit - len(history), rng)[1]
            rates, before = np.exp(values) / math.log(2), history[-1] if history else -1.0
            if not rates[-1] <= before:
                best = point
            history += np.maximum(rates, before).tolist()
    return Phases(best[:groups], history, 0, best[groups:].reshape(amplitudes.shape))


def _ascend(
    problem: Problem, point: Array, angles_each: int, options: Options, limit: int, rng: Rng
) -> tuple[float, Array]:
    """Move `point`. Gives the objective's log at the start, and after each iteration."""
    fixed, values = (*problem.kernel_arrays, options.hardware.law), np.empty(limit + 1)
    groups = len(point) - len(fixed[0]) * len(problem.weights)
    room = np.empty(len(point)), values, np.empty_like(fixed[0])
    kernel = kernels("ascent").ascend

    def ascend(leave_flat: int) -> int:
        return int(kernel(*fixed, angles_each, options.tolerance, leave_flat, point, *room))

    iterations, first = ascend(leave_flat=1), float(values[0])
    if not iterations and first == -math.inf:
        # The start cancels a user's channel exactly, and no slope leads out.
        point[:groups] = rng.uniform(-np.pi, np.pi, groups)
        iterations, first = ascend(leave_flat=1), float(values[0])
    if not iterations:
        # Real channels make zero phases a stationary point, though seldom the best one.
        point[:groups] += _NUDGE_RAD * rng.standard_normal(groups)
        iterations = ascend(leave_flat=0)
    return first, values[min(iterations, 1) : iterations + 1]
