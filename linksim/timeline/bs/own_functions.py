"""The user's own estimator, precoder and optimiser, made to look like ours."""

import numbers
from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array, Rng
from linksim.beamforming.precoder import EQUAL, PRECODERS, Precoder
from linksim.beamforming.problem import Options, Phases, Problem
from linksim.errors import shown
from linksim.phy.estimate import Estimate
from linksim.phy.networks import irs_user_of
from linksim.scenario.own_code.plugins import Plugin
from linksim.surfaces.base import Impossible, Surface
from linksim.timeline.bs.knowledge import Knowledge

_MAX_REPORTED_ITERATIONS = 100_000
_LEAST_SHARE = 1e-9


@frozen
class OwnEstimator:
    plugin: Plugin
    patterns: Array
    prior: Knowledge
    rng: Rng

    def __call__(self, observations: Array) -> Estimate:
        prior, plugin = self.prior, self.plugin
        answer = plugin.call(
            observations,
            self.patterns,
            prior.noise,
            bs_irs=lambda: prior.bs_irs,
            direct_mean=lambda: prior.direct_mean,
            direct_covariance=lambda: prior.direct_covariance,
            irs_user_mean=lambda: prior.irs_user_mean,
            irs_user_covariance=lambda: prior.irs_user_covariance,
            direct_parts=lambda: prior.direct_parts,
            irs_user_parts=lambda: prior.irs_user_parts,
            rng=lambda: self.rng,
        )
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise plugin.fault(f"returned {shown(answer)}; return the pair (direct, cascaded)")
        shape = *observations.shape[:-2], observations.shape[-1], self.patterns.shape[1]
        return Estimate(
            plugin.checked_array(answer[0], "a direct channel", shape[:-1]),
            plugin.checked_array(answer[1], "a cascaded channel", shape),
        )


@frozen
class OwnPrecoder:
    """Where the simulator holds `rows`, the function still sees columns, and gives the true W."""

    plugin: Plugin
    weights: Array
    rows: bool

    def __call__(self, channels: Array) -> Array:
        answer = self.plugin.call(
            channels.conj() if self.rows else channels,
            weights=lambda: self.weights if len(self.weights) else None,
        )
        precoder = self.plugin.checked_array(answer, "a precoder", channels.mT.shape)
        if not precoder.any((-2, -1)).all():
            raise self.plugin.fault("returned a precoder of zeros")
        precoder /= np.abs(precoder).max((-2, -1), keepdims=True)
        precoder /= np.linalg.norm(precoder, axis=(-2, -1), keepdims=True)
        return precoder.conj() if self.rows else precoder


def precoder_of(chosen: str | Plugin, weights: Array, rows: bool = False) -> Precoder | None:
    return OwnPrecoder(chosen, weights, rows) if isinstance(chosen, Plugin) else PRECODERS[chosen]


def weighted(options: Options, weights: Array) -> Options:
    """For users with these positive weights: of the sum rate, or as their shares under max-min."""
    precoder = options.precoder
    if isinstance(precoder, OwnPrecoder):
        precoder = evolve(precoder, weights=weights)
    if len(options.weights):
        return evolve(options, weights=weights, precoder=precoder)
    shares = np.maximum(weights / weights.max(), _LEAST_SHARE)
    return evolve(options, shares=shares if shares.min() < 1 else EQUAL, precoder=precoder)


@frozen
class OwnOptimiser:
    """`bs_irs` gives H_1, times the root of the BS's power."""

    plugin: Plugin
    surface: Surface
    bs_irs: Callable[[], Array]

    def _links(self, cascaded: Array) -> dict[str, Callable[[], Array]]:
        if (columns := self.surface.columns_of(cascaded)) is None:
            return {}
        return {"bs_irs": self.bs_irs, "irs_user": lambda: irs_user_of(columns, self.bs_irs())}

    def __call__(self, problem: Problem, start: Array, options: Options, rng: Rng) -> Phases:
        answer = self.plugin.call(
            problem.direct,
            problem.cascaded,
            initial=lambda: self.surface.reflection_at(start),
            phase_bits=lambda: options.hardware.phase_bits,
            max_iterations=lambda: options.max_iterations,
            weights=lambda: next(filter(len, (options.weights, problem.shares)), None),
            rng=lambda: rng,
            **self._links(problem.cascaded),
        )
        iterations = 1
        if isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[0]):
            answer, iterations = answer
            if isinstance(iterations, np.ndarray | list) and np.ndim(iterations) > 1:
                raise self.plugin.fault(
                    "returned a precoder beside the phases, but linksim adds the precoder itself. "
                    "Return only the phases; to choose both, write a linksim.Protocol that calls "
                    "bs.push(phases) and bs.transmit(precoder, channels)"
                )
            whole = isinstance(iterations, numbers.Integral)
            if not whole or not 1 <= iterations <= _MAX_REPORTED_ITERATIONS:
                raise self.plugin.fault(
                    f"returned {shown(iterations)} iterations; "
                    f"return a whole number from 1 to {_MAX_REPORTED_ITERATIONS:,}"
                )
        reflection = self.plugin.checked_array(answer, "a reflection", start.shape)
        try:
            point = self.surface.point_of(reflection)
        except Impossible as cause:
            raise self.plugin.fault(f"returned a reflection that {cause}") from None
        return Phases(point, (np.nan,) * int(iterations))  # What it reached on the way is unknown.
