"""The BS's arithmetic: the estimator, the optimiser and the precoder that a scenario names."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from linksim.arrays import Array, Rng, lazy_rng
from linksim.beamforming.design import Design, precode, solve, vouched_for, widened
from linksim.beamforming.methods import METHODS, Method
from linksim.beamforming.problem import Options
from linksim.errors import ProtocolMistake
from linksim.phy.estimate import Estimate
from linksim.phy.estimator_table import ESTIMATORS, Sounding
from linksim.phy.priors import Prior
from linksim.phy.training import Training
from linksim.scenario import derived
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.rules.beamforming import check_scenario_method
from linksim.scenario.schema import Settings
from linksim.timeline import argument_checks
from linksim.timeline.bs.knowledge import Knowledge
from linksim.timeline.bs.own_functions import OwnEstimator, OwnOptimiser, weighted
from linksim.world.streams import Purpose, Streams

_KEPT_ESTIMATORS = 4
_NEARLY_ONE = 1.1


def sounding(settings: Settings, training: Training, prior: Callable[[], Prior]) -> Sounding:
    sizes = settings.users.count, settings.bs.antennas, settings.irs.group_size
    return Sounding(*sizes, training, derived.observation_noise(settings), prior)


class Algorithms:
    """They take no simulated time; the steps that call them charge for it."""

    def __init__(
        self,
        settings: Settings,
        options: Options,
        prior: Callable[[], Prior],
        start_angles: Array,
        streams: Streams,
    ) -> None:
        self._settings, self._options, self._streams = settings, options, streams
        self._power_and_noise = settings.bs.power, settings.users.noise
        self._scheduled = derived.is_scheduled(settings)
        self._prior, self._start_angles = prior, start_angles
        self._estimators: dict[Training, Callable[[Array], Estimate]] = {}
        self.knowledge = Knowledge(self._prior, derived.observation_noise(settings), start_angles)

    @cached_property
    def _estimator_rng(self) -> Rng:
        return self._streams.open(Purpose.ESTIMATOR)

    @cached_property
    def _optimiser(self) -> tuple[Method, Rng]:
        settings = self._settings
        chosen = settings.beamforming.method
        if isinstance(chosen, Plugin):
            return Method(OwnOptimiser(chosen)), self._streams.open(Purpose.OPTIMISER)
        check_scenario_method(settings)
        return METHODS[chosen], lazy_rng(partial(self._streams.open, Purpose.OPTIMISER))

    def estimate(self, observations: Array, training: Training) -> Estimate:
        if training not in self._estimators:
            if len(self._estimators) == _KEPT_ESTIMATORS:
                self._estimators.popitem()
            self._estimators[training] = self._estimator_for(training)
        return self._estimators[training](observations)

    def is_far_from_mmse(self, training: Training) -> bool:
        """`mmse` takes each element alone, which is optimal only for orthogonal patterns."""
        return self._settings.training.estimator == "mmse" and training.noise_growth > _NEARLY_ONE

    def _estimator_for(self, training: Training) -> Callable[[Array], Estimate]:
        chosen = self._settings.training.estimator
        if isinstance(chosen, Plugin):
            return OwnEstimator(chosen, training.patterns, self.knowledge, self._estimator_rng)
        kind, (subphases, groups) = ESTIMATORS[chosen], training.patterns.shape
        mend = "or use training.estimator = 'joint'"
        if kind.per_element and subphases <= groups:
            raise ProtocolMistake(
                f"{subphases} patterns are too few for '{chosen}'; give {groups + 1}, {mend}"
            )
        if kind.per_element and not training.separates_groups:
            raise ProtocolMistake(
                f"'{chosen}' cannot tell the direct link and the elements apart with these "
                f"patterns, as the surface applies them; give [1, patterns] full rank, {mend}"
            )
        assert kind.build is not None
        return kind.build(sounding(self._settings, training, self._prior)).estimate

    def optimise(self, estimate: Estimate, initial: Array | None, weights: Array | None) -> Design:
        method, rng = self._optimiser
        start = self._start_angles if initial is None else np.angle(initial)
        users, options = self._aimed_at(weights)

        def error(reflection: Array) -> Array:
            return self.error_of(estimate, reflection)[users]

        links = estimate.direct[users], estimate.cascaded[users]
        robustly = error if self._settings.beamforming.robust else None
        design = solve(*links, *self._power_and_noise, method, start, options, rng, error=robustly)
        if not isinstance(users, slice):
            design = widened(design, users, estimate.combined(design.reflection))
        if self._scheduled:
            design = vouched_for(design, self.errors(estimate, design.reflection))
        return design

    def precode(
        self, channels: Array, reflection: Array, errors: Array | None, weights: Array | None = None
    ) -> Design:
        users, options = self._aimed_at(weights)
        theirs = None if errors is None else errors[users]
        design = precode(channels[users], reflection, *self._power_and_noise, options, theirs)
        design = design if isinstance(users, slice) else widened(design, users, channels)
        return vouched_for(design, errors) if self._scheduled else design

    def _aimed_at(self, weights: Array | None) -> tuple[Array | slice, Options]:
        """The users who have weight, and the options for them alone."""
        if weights is None:
            return slice(None), self._options
        users = np.flatnonzero(weights)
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
