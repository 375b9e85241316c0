"""L-BFGS on the phases, over the SINR of the optimal precoder.

SciPy's L-BFGS-B costs more per iteration than this objective does, and takes no preconditioner.
"""

import math
from collections import deque

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from linksim.arrays import Array, Rng
from linksim.beamforming.precoder import Balancer
from linksim.beamforming.problem import Options, Phases, Problem
from linksim.phy.surface import Hardware

_MEMORY = 8
_MAX_HALVINGS = 12
_SUFFICIENT_GAIN = 1e-4
_MAX_TURN_RAD = 2.0
_NUDGE_RAD = 0.1

_Pair = tuple[Array, Array, float]


class Objective:
    """The log of the optimal SINR as a function of the phases."""

    def __init__(self, problem: Problem, hardware: Hardware, accuracy: float) -> None:
        self._shape = problem.direct.shape
        self._direct = problem.direct.ravel()
        self._cascaded = problem.cascaded.reshape(len(self._direct), -1)
        self._hardware, self._accuracy = hardware, accuracy
        self._balancer = Balancer(self._shape[0])

    def value(self, angles: Array) -> float:
        self._angles, self._reflection = angles, self._hardware.response(angles)
        channels = (self._direct + self._cascaded.dot(self._reflection)).reshape(self._shape)
        return self._balancer.balance(channels, self._accuracy)

    def slope(self) -> tuple[Array, Array]:
        """At the last value: the gradient, and a positive guess at each phase's curvature."""
        pull = 2 * self._balancer.gradient().ravel().conj().dot(self._cascaded)
        gradient = -(pull * self._reflection).imag
        if self._hardware.min_amplitude < 1:
            along = (pull * np.exp(1j * self._angles)).real
            gradient += along * self._hardware.amplitude_slope(self._angles)
        strength = np.abs(pull)
        return gradient, strength + (0.3 * strength.sum() / len(strength) + 1e-100)


def optimise(problem: Problem, start: Array, options: Options, rng: Rng) -> Phases:
    objective = Objective(problem, options.hardware, accuracy=0.3 * options.tolerance**0.5)
    angles, value = start, objective.value(start)
    gradient, curvature = objective.slope()
    start_value = value
    if np.abs(gradient / curvature).max() < 1e-6:
        # Real channels make zero phases a stationary point, though seldom the best one.
        angles = start + _NUDGE_RAD * rng.standard_normal(len(start))
        value = objective.value(angles)
        gradient, curvature = objective.slope()
    pairs: deque[_Pair] = deque(maxlen=_MEMORY)
    history: list[float] = []
    small_gains = 0
    # One small gain may be a short step; two in a row mean convergence.
    while len(history) < options.max_iterations and small_gains < 2:
        step = _ascent_direction(gradient, curvature, pairs)
        before = value
        for _ in range(_MAX_HALVINGS):
            trial = angles + step
            reached = objective.value(trial)
            if reached > value + _SUFFICIENT_GAIN * ddot(gradient, step):
                previous = gradient
                angles, value = trial, reached
                gradient, curvature = objective.slope()
                change = previous - gradient
                bend = ddot(step, change)
                if bend > 0:
                    pairs.append((step, change, bend))
                break
            step = 0.5 * step
        else:
            pairs.clear()
        small_gains = small_gains + 1 if value - before < options.tolerance else 0
        history.append(math.exp(max(value, start_value)))
    return Phases(angles, tuple(history))


def _ascent_direction(gradient: Array, curvature: Array, pairs: deque[_Pair]) -> Array:
    """The two-loop recursion, from the diagonal guess at the Hessian."""
    direction = gradient.copy()
    amounts = []
    for step, change, bend in reversed(pairs):
        amounts.append(ddot(step, direction) / bend)
        direction = daxpy(change, direction, len(step), -amounts[-1])
    direction /= curvature
    if pairs:
        _, change, bend = pairs[-1]
        direction *= bend / ddot(change, change / curvature)
    for (step, change, bend), amount in zip(pairs, reversed(amounts), strict=True):
        direction = daxpy(step, direction, len(step), amount - ddot(change, direction) / bend)
    longest = np.abs(direction).max()
    return direction * (_MAX_TURN_RAD / longest) if longest > _MAX_TURN_RAD else direction
