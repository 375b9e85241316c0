"""The BS's arithmetic: the estimator, the optimiser and the precoder that a scenario names."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from linksim.arrays import Array, Rng, lazy_rng, squared
from linksim.beamforming.design import Design, precode, vouched_for, widened
from linksim.beamforming.limits import Limits
from linksim.beamforming.methods import METHODS, Method
from linksim.beamforming.problem import Options, Phases
from linksim.errors import ProtocolMistake
from linksim.phy.estimate import Estimate
from linksim.phy.networks import irs_user_of
from linksim.phy.training import Training
from linksim.scenario import derived
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.rules.beamforming import check_scenario_method
from linksim.scenario.schema import Settings
from linksim.surfaces.base import Impossible, Surface, Task
from linksim.timeline import argument_checks
from linksim.timeline.bs.allowance import Allowance
from linksim.timeline.bs.estimators import Prepared, prepared
from linksim.timeline.bs.knowledge import Foreknowledge, Knowledge
from linksim.timeline.bs.own_functions import OwnEstimator, OwnOptimiser, weighted
from linksim.world.streams import Purpose, Streams

_KEPT_ESTIMATORS = 4
_NO_RNG = lazy_rng(partial(np.random.default_rng, 0))


class Algorithms:
    """They take no simulated time; the steps that call them charge for it."""

    def __init__(
        self,
        settings: Settings,
        options: Options,
        surface: Surface,
        known: Foreknowledge,
        allowance: Allowance,
        streams: Streams,
    ) -> None:
        self._settings, self._options, self._streams = settings, options, streams
        self._power_and_noise = settings.bs.power, settings.users.noise
        self._scheduled = derived.is_scheduled(settings)
        self._surface, self._known, self.knowledge = surface, known, Knowledge(known, surface)
        self.allowance = allowance
        self._latest: Estimate | None = None
        self._estimators: dict[Training, Prepared] = {}

    @cached_property
    def _estimator_rng(self) -> Rng:
        return self._streams.open(Purpose.ESTIMATOR)

    @cached_property
    def _optimiser(self) -> tuple[Method, Rng]:
        settings = self._settings
        chosen = settings.beamforming.method
        if isinstance(chosen, Plugin):
            known, amplitude = self._known, settings.bs.power**0.5
            own = OwnOptimiser(chosen, self._surface, lambda: amplitude * known.bs_irs())
            return Method(own, own=True), self._streams.open(Purpose.OPTIMISER)
        check_scenario_method(settings)
        return METHODS[chosen], lazy_rng(partial(self._streams.open, Purpose.OPTIMISER))

    def estimator(self, training: Training) -> Prepared:
        if training not in self._estimators:
            if len(self._estimators) == _KEPT_ESTIMATORS:
                self._estimators.popitem()
            self._estimators[training] = self._prepared_for(training)
        return self._estimators[training]

    def _prepared_for(self, training: Training) -> Prepared:
        chosen = self._settings.training.estimator
        if isinstance(chosen, Plugin):
            return Prepared(
                OwnEstimator(chosen, training.patterns, self.knowledge, self._estimator_rng)
            )
        return prepared(chosen, self._settings, self._known, training)

    def optimise(
        self, estimate: Estimate, initial: Array | None, weights: Array | None, chosen: Array | None
    ) -> Design:
        """With a `chosen` reflection, only the precoder is left to find."""
        method, rng = self._optimiser if chosen is None else (self._giving(chosen), _NO_RNG)
        self.learn(estimate)
        users, options = self._aimed_at(weights)

        def error(reflection: Array) -> Array:
            return self.error_of(estimate, reflection)[users]

        direct = self.allowance.weakened(estimate.direct)
        cascaded = self.allowance.weakened_cascade(estimate.cascaded)
        links = direct[..., users, :], cascaded[..., users, :, :]
        robustly = error if self._settings.beamforming.robust else None
        start = self._known.start_angles, initial
        task = Task(
            *links,
            *self._power_and_noise,
            method,
            *start,
            options,
            rng,
            self._known.bs_irs,
            error=robustly,
        )
        try:
            design = self._surface.design(task)
        except Impossible as cause:
            raise ProtocolMistake(f"initial {cause}") from None
        if isinstance(users, slice):
            design = self.allowance.restored(design)
        else:
            design = widened(design, users, estimate.combined(design.reflection))
        if self._scheduled:
            design = vouched_for(
                design, self.errors(estimate, design.reflection), self.limits(design.reflection)
            )
        return design

    def _giving(self, reflection: Array) -> Method:
        try:
            point = self._surface.point_of(reflection)
        except Impossible as cause:
            raise ProtocolMistake(f"the reflection {cause}") from None
        return Method(lambda *_: Phases(point, (np.nan,)), own=True)

    def precode(
        self, channels: Array, reflection: Array, errors: Array | None, weights: Array | None = None
    ) -> Design:
        users, options = self._aimed_at(weights)
        theirs = None if errors is None else errors[users]
        limits = self.limits(reflection)
        power, noise = self._power_and_noise
        design = precode(
            self.allowance.weakened(channels)[..., users, :],
            reflection,
            power,
            noise,
            options,
            theirs,
            limits and limits.among(users),
        )
        if isinstance(users, slice):
            design = self.allowance.restored(design)
        else:
            design = widened(design, users, channels)
        return vouched_for(design, errors, limits) if self._scheduled else design

    def learn(self, estimate: Estimate) -> None:
        self._latest = estimate

    def limits(self, reflection: Array) -> Limits | None:
        return self._surface.limits(reflection, self._links)

    def _links(self) -> tuple[Array, Array]:
        """H_1 and |h_2|² at unit power and noise: from the latest estimate, or else the mean."""
        (power, noise), bs_irs = self._power_and_noise, self._known.bs_irs()
        if self._latest is None:
            strength = squared(bs_irs).sum(-2, keepdims=True) + 1e-300
            leaving = self._known.prior().cascaded_power() / strength
        else:
            leaving = squared(irs_user_of(self._latest.cascaded, bs_irs))
        weakened = self.allowance.weakened
        return bs_irs * power**0.5, weakened(weakened(leaving)) / noise

    def _aimed_at(self, weights: Array | None) -> tuple[Array | slice, Options]:
        """The users who have weight, and the options for them alone."""
        if weights is None:
            return slice(None), self._options
        users = slice(None) if weights.all() else np.flatnonzero(weights)
        return users, weighted(self._options, weights[users])

    def errors(self, error: object, reflection: Array) -> Array | None:
        """For a robust design. `error` is an Estimate that has them, or what a protocol gave."""
        if not self._settings.beamforming.robust:
            return None
        return (
            self.error_of(error, reflection)
            if isinstance(error, Estimate)
            else self._checked(error)
        )

    def error_of(self, estimate: Any, reflection: Array) -> Array:
        return self._checked(estimate.error and estimate.error(reflection))

    def _checked(self, error: object) -> Array:
        if error is None:
            raise ProtocolMistake(
                "beamforming.robust needs the error's covariance; give Estimate(direct, cascaded, "
                "error), or bs.precode(channels, error)"
            )
        return argument_checks.covariances(
            error, self._settings.users.count, self._settings.bs.antennas
        )
