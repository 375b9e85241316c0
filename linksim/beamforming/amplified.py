"""Designing an active surface: its phases as a passive one's, and then its gain, in turn."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array, Rng, adjoint, squared
from linksim.beamforming.design import solve
from linksim.beamforming.limits import Limits, serve
from linksim.beamforming.methods import Method
from linksim.beamforming.problem import Options, Problem, Served, score_of
from linksim.phy.subbands import band_mean
from linksim.phy.surface import Hardware

_MAX_ROUNDS = 4
# A round that gains less than this share is the last.
_SMALL_GAIN = 0.03
# Phases that were designed for a gain within this ratio of the one in use are kept.
_NEAR_GAIN = 2.0
_STEP_DB = 1.5
_FAINT_NOISE = 1e-3


@frozen(eq=False)
class Amplifiers:
    """What the BS knows of them, at unit power and noise. The last three are in watts or linear.

    bs_irs: (P, M, n), each surface's H_1. leaving: (K, P·n), the squared moduli of h_2.
    """

    bs_irs: Array
    leaving: Array
    budget: float
    noise: float
    max_gain: float

    def limits(self, reflection: Array) -> Limits:
        gains = squared(reflection)
        each = gains.reshape(self.bs_irs.shape[-3], 1, -1)
        room = np.maximum(self.budget - self.noise * each.sum(2, keepdims=True), 1e-9 * self.budget)
        loads = (self.bs_irs * (each / room)) @ adjoint(self.bs_irs)
        return Limits(1 + self.noise * (self.leaving @ gains), loads)

    def filled_by(self, precoder: Array) -> Array:
        """(P,): the largest power gain of each surface under this precoder."""
        arriving = squared(adjoint(self.bs_irs) @ precoder[..., None, :, :]).sum((-2, -1))
        arriving = band_mean(arriving, 1) + (self.noise * self.bs_irs.shape[-1] + 1e-300)
        return np.asarray(np.minimum(self.budget / arriving, self.max_gain))


class Trial(NamedTuple):
    score: float
    served: Served
    shaping: Array | None
    noise: Array
    gains: Array


def tried(problem: Problem, amplifiers: Amplifiers, reflection: Array, options: Options) -> Trial:
    limits = amplifiers.limits(reflection)
    served, shaping = serve(reflection, problem.combined(reflection), limits, options)
    gains = squared(reflection[:: amplifiers.bs_irs.shape[-1]])
    return Trial(
        score_of(served.sinr, options.weights, options.shares), served, shaping, limits.noise, gains
    )


def optimise(
    problem: Problem,
    amplifiers: Amplifiers,
    method: Method,
    angles: Array,
    options: Options,
    rng: Rng,
) -> tuple[Trial, list[float]]:
    """With one gain for each surface. It also gives the objective after each iteration."""
    antennas, elements = amplifiers.bs_irs.shape[-2:]
    gains = amplifiers.filled_by(np.eye(antennas) / antennas**0.5)
    noise, shaping = amplifiers.limits(np.sqrt(gains).repeat(elements)).noise, None
    best, history = None, list[float]()
    for _ in range(_MAX_ROUNDS):
        left = options.max_iterations - len(history)
        plain = evolve(options, hardware=Hardware(), max_iterations=left, precoder=None)
        links = _as_passive(problem, np.sqrt(gains).repeat(elements), noise, shaping)
        passive = solve(*links, 1, 1, method, angles, plain, rng)

        def trial(gains: Array, phases: Array = passive.reflection) -> Trial:
            return tried(problem, amplifiers, np.sqrt(gains).repeat(elements) * phases, options)

        first = trial(gains if best else amplifiers.filled_by(passive.precoder))
        found = _best_gain(trial, first, amplifiers.max_gain)
        before = best.score if best else 0.0
        best = found if found.score >= before or not best else best
        history += [*np.clip(passive.history[:-1], before, best.score).tolist(), best.score]
        assumed = found is first and np.abs(np.log(found.gains / gains)).max() < np.log(_NEAR_GAIN)
        settled = assumed or best.score <= before * (1 + _SMALL_GAIN)
        if settled or not method.iterates or len(history) >= options.max_iterations:
            break
        angles, gains, noise, shaping = (
            np.angle(passive.reflection),
            best.gains,
            best.noise,
            best.shaping,
        )
    assert best is not None
    return best, history


def _as_passive(
    problem: Problem, amplitudes: Array, noise: Array, shaping: Array | None
) -> tuple[Array, Array]:
    """Channels on which a passive design finds the best phases for these gains."""
    direct = problem.direct / np.sqrt(noise)[..., None]
    cascaded = problem.cascaded * (amplitudes / np.sqrt(noise)[..., None])[..., None, :]
    if shaping is None:
        return direct, cascaded
    return direct @ shaping.conj(), adjoint(shaping)[..., None, :, :] @ cascaded


def _best_gain(trial: Callable[[Array], Trial], best: Trial, max_gain: float) -> Trial:
    """More gain than the budget allows makes the BS steer away, and less lets in less noise."""
    directions = [1] * bool(best.gains.min() < max_gain * (1 - 1e-9))
    directions += [-1] * bool(best.noise.max() > 1 + _FAINT_NOISE or best.shaping is not None)
    for direction in directions:
        first, step_db = best, _STEP_DB
        # Steps double while they help, and then go on at the shortest.
        while True:
            other = trial(np.minimum(best.gains * 10 ** (direction * step_db / 10), max_gain))
            if other.score > best.score * (1 + 1e-4):
                best, step_db = other, 2 * step_db
            elif step_db > _STEP_DB:
                step_db = _STEP_DB
            else:
                break
        if best is not first:
            break
    return best
