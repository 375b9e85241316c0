"""L-BFGS over symmetric unitary networks, as Θ = U·exp(jS)·Uᵀ with a real symmetric S."""

import math
from typing import Any

import numpy as np

from linksim.arrays import Array, adjoint
from linksim.beamforming.precoder import appraise, first_amplitudes, optimal_precoder
from linksim.beamforming.problem import Options, Phases, Problem
from linksim.phy.networks import Networks

# Θ's real and imaginary parts share their eigenvectors, and this mix of them hardly ever ties.
_MIX = 0.7548776662
_TIE_BREAK = 1e-6


def optimise(
    problem: Problem, networks: Networks, start: Phases, limit: int, options: Options
) -> Phases:
    """From the reflection `start.point`, in at most `limit` iterations."""
    starts = [np.zeros(0)]
    if len(weights := problem.weights):
        channels = problem.combined(start.point)
        starts = [optimal_precoder(channels, weights, start.amplitudes)[2] ** 0.5]
        # The networks may make room for a user whom the phases alone left out.
        starts += [next(first_amplitudes(channels, weights))] * (not starts[0].all())
    best = Phases(start.point)
    for amplitudes in starts:
        if left := limit - len(best.history):
            found = _climb(
                problem, networks, start.point, amplitudes.ravel(), left, options.tolerance
            )
            before = max(best.history, default=0.0)
            history = [*best.history, *np.maximum(found.history, before).tolist()]
            best = (found if max(found.history, default=0.0) > before else best)._replace(
                history=history
            )
    return best


def _climb(
    problem: Problem,
    networks: Networks,
    start: Array,
    amplitudes: Array,
    limit: int,
    tolerance: float,
) -> Phases:
    from scipy.optimize import minimize

    reflection, value = _better_start(problem, networks, start, amplitudes)
    if not value > -math.inf:
        return Phases(start)
    landscape, values = _Landscape(problem, networks, reflection), [value]

    def watch(intermediate_result: Any) -> None:
        values.append(-intermediate_result.fun)
        # One small gain may be a short step; two in a row mean convergence.
        if len(values) > 2 and np.diff(values[-3:]).max() < tolerance:
            raise StopIteration

    first = np.concatenate([np.zeros(len(reflection)), amplitudes * landscape.stiffness])
    stops = {"maxiter": limit, "ftol": 0, "gtol": 1e-9}
    point = minimize(landscape, first, method="L-BFGS-B", jac=True, callback=watch, options=stops).x
    in_rates = len(problem.weights) or len(problem.shares)
    history = np.exp(values[1:] or values) / (math.log(2) if in_rates else 1)
    found = point[len(reflection) :].reshape(problem.direct.shape[:-1]) if len(amplitudes) else None
    return Phases(landscape.place(point)[0], history.tolist(), amplitudes=found)


def _slope(
    problem: Problem, networks: Networks, reflection: Array, amplitudes: Array
) -> tuple[float, Array, Array]:
    """The objective's log; a symmetric Γ, so that it changes by Re tr(Γ·dΘ); and its gradient by
    the dual amplitudes.
    """
    aim = problem.weights, problem.shares, amplitudes
    value, sensitivity, by_amplitudes = appraise(problem.combined(reflection), *aim)
    pull = sensitivity.ravel() @ problem.cascaded.reshape(sensitivity.size, -1)
    pull[networks.diagonal] *= 2
    return value, networks.matrices(pull / 2), by_amplitudes


def _better_start(
    problem: Problem, networks: Networks, reflection: Array, amplitudes: Array
) -> tuple[Array, float]:
    """For one user, the best phases are a saddle. The networks that maximise the objective's
    tangent lead away from it, and with one antenna they are the optimum.
    """
    value, pull, _ = _slope(problem, networks, reflection, amplitudes)
    size = np.abs(pull).max((1, 2), keepdims=True) + 1e-300
    left, _, right = np.linalg.svd(pull.conj() / size + _TIE_BREAK * networks.matrices(reflection))
    root = _root(left @ right)
    leap = networks.entries(root @ root.swapaxes(1, 2))
    reached = _slope(problem, networks, leap, amplitudes)[0]
    return (leap, reached) if reached > value else (reflection, value)


def _root(matrices: Array) -> Array:
    """A unitary U with U·Uᵀ = Θ."""
    vectors = np.linalg.eigh(matrices.real + _MIX * matrices.imag)[1]
    values = (vectors * (matrices @ vectors)).sum(1)
    return np.asarray(vectors * np.exp(0.5j * np.angle(values))[:, None])


def nearest_possible(matrices: Array) -> Array:
    """For symmetric ones that are unitary to a few digits, by a step of Newton's method."""
    return np.asarray(1.5 * matrices - 0.5 * matrices @ adjoint(matrices) @ matrices)


class _Landscape:
    """A point holds S's entries, and then the dual amplitudes times `stiffness`."""

    def __init__(self, problem: Problem, networks: Networks, start: Array) -> None:
        self._problem, self._networks = problem, networks
        self._root = _root(networks.matrices(start))
        # An entry off the diagonal stands twice in S.
        self._scale = np.where(networks.ends[0] == networks.ends[1], 1, 0.5**0.5)
        self.stiffness = (networks.count * networks.size / len(problem.kernel_arrays[0])) ** 0.5

    def place(self, point: Array) -> tuple[Array, Array, Array, Array]:
        """The reflection, S's eigenvalues Λ and vectors V, and U·V·exp(jΛ/2)."""
        generator = self._networks.matrices(point[: len(self._scale)] * self._scale)
        angles, vectors = np.linalg.eigh(generator)
        half = (self._root @ vectors) * np.exp(0.5j * angles)[:, None]
        return self._networks.entries(half @ half.swapaxes(1, 2)), angles, vectors, half

    def __call__(self, point: Array) -> tuple[float, Array]:
        """What to minimise, and its gradient, by the formula of Daleckii and Krein."""
        reflection, angles, vectors, half = self.place(point)
        amplitudes = point[len(self._scale) :] / self.stiffness
        value, pull, by_amplitudes = _slope(self._problem, self._networks, reflection, amplitudes)
        damping = np.sinc((angles[:, :, None] - angles[:, None]) / (2 * np.pi))
        turned = (half.swapaxes(1, 2) @ pull @ half).imag * damping
        downhill = self._networks.entries(vectors @ turned @ vectors.swapaxes(1, 2)) / self._scale
        return -value, np.concatenate([downhill, -by_amplitudes / self.stiffness])
