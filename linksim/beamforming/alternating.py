"""The paper's Algorithm 1: alternate between the precoder and a relaxed phase problem."""

from collections.abc import Callable

import numpy as np

from linksim.arrays import Array, Rng, complex_normal, squared
from linksim.beamforming import sdp_cvxpy, sdp_structured
from linksim.beamforming.precoder import MAX_MIN, sinr_of
from linksim.beamforming.problem import Options, Phases, Problem, score_of
from linksim.beamforming.relaxation import Relaxation, received_powers

_MAX_DINKELBACH_STEPS = 20
_RANDOMISATIONS = 200
_RANK_ONE_SHARE = 1 - 1e-4

# (rows, the current [v; 1]) -> the relaxed optimum V, or None.
PhaseStep = Callable[[Array, Array], Array | None]


def optimise(problem: Problem, start: Array, options: Options, rng: Rng) -> Phases:
    if not squared(problem.combined(np.exp(1j * start))).any(1).all():
        start = rng.uniform(-np.pi, np.pi, len(start))  # It cancels a user's channel exactly.
    step = _Dinkelbach(options)
    angles, history = alternate(problem, start, options, rng, step)
    return Phases(angles, history, step.fallbacks)


def alternate(
    problem: Problem, start: Array, options: Options, rng: Rng, phase_step: PhaseStep
) -> tuple[Array, tuple[float, ...]]:
    """Iterate until the minimum SINR gains less than the tolerance. It never goes down."""
    stacked = np.concatenate([problem.cascaded, problem.direct[:, :, None]], axis=2)
    reflection, _, precoder, sinr = problem.serve(np.exp(1j * start))
    best, aims = score_of(sinr, MAX_MIN, problem.shares), sinr
    history: list[float] = []
    while len(history) < options.max_iterations:
        # Stream i reaches user k with the amplitude |rows[k, i] @ [v; 1]|.
        rows = precoder.conj().T @ stacked
        if len(problem.shares):  # Each user's signal counts against the SINR that is its share.
            rows[np.diag_indices(len(rows))] /= np.sqrt(aims)[:, None]
        relaxed = phase_step(rows, np.append(reflection, 1))
        before = best
        if relaxed is not None:
            candidate = _extract(relaxed, rows, rng)
            _, _, candidate_precoder, sinr = problem.serve(candidate)
            if (score := score_of(sinr, MAX_MIN, problem.shares)) > best:
                reflection, precoder, best, aims = candidate, candidate_precoder, score, sinr
        history.append(best)
        if best <= before * (1 + options.tolerance):
            break
    return np.angle(reflection), tuple(history)


def signal_and_disturbance(rows: Array, matrix: Array) -> tuple[Array, Array]:
    """Each user's signal power under V, and its interference plus noise."""
    powers = np.maximum(received_powers(rows, matrix), 0)
    return powers.diagonal(), (powers * (1 - np.eye(len(powers)))).sum(1) + 1


class _Dinkelbach:
    """The generalised Dinkelbach iteration, started at the current minimum SINR.

    Each user's margin is divided by its last denominator and by the level, so that it reads as
    a relative gain. That makes convergence superlinear: a step that gained g leaves about g².
    """

    def __init__(self, options: Options) -> None:
        self._options = options
        self.fallbacks = 0

    def __call__(self, rows: Array, current: Array) -> Array | None:
        own = np.eye(len(rows))
        signal, disturbance = signal_and_disturbance(rows, np.outer(current, current.conj()))
        level = (signal / disturbance).min()
        best = None
        for _ in range(_MAX_DINKELBACH_STEPS):
            weights = (own / level - (1 - own)) / disturbance[:, None]
            matrix = self._solve(Relaxation(rows, weights, 1 / disturbance))
            if matrix is None:
                break
            signal, disturbance = signal_and_disturbance(rows, matrix)
            reached = (signal / disturbance).min()
            if best is None or reached > level:
                best = matrix
            if reached < level * (1 + self._options.tolerance**0.5):
                break
            level = reached
        return best

    def _solve(self, relaxation: Relaxation) -> Array | None:
        if self._options.solver == "structured":
            matrix = sdp_structured.solve(relaxation)
            if matrix is not None:
                return matrix
            self.fallbacks += 1
        return sdp_cvxpy.solve(relaxation)


def _extract(relaxed: Array, rows: Array, rng: Rng) -> Array:
    """The best unit-modulus vector among V's principal eigenvector and Gaussian draws from V."""
    values, vectors = np.linalg.eigh(relaxed)
    candidates = vectors[:, -1:]
    if values[-1] < _RANK_ONE_SHARE * values.sum():
        factor = vectors * np.sqrt(np.maximum(values, 0))
        draws = factor @ complex_normal(rng, len(values), _RANDOMISATIONS)
        candidates = np.hstack([candidates, draws])
    magnitudes = np.abs(candidates)
    candidates = np.divide(
        candidates, magnitudes, out=np.ones_like(candidates), where=magnitudes > 0
    )
    scores = sinr_of((rows @ candidates).transpose(2, 0, 1)).min(1)
    winner = candidates[:, scores.argmax()]
    reflection: Array = winner[:-1] / winner[-1]
    return reflection
