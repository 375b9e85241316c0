"""Estimating where other cells' pilots and surfaces add to a user's own.

What comes directly or by the own surface looks just like the user's channel. So the sum of the two
is estimated, and the user's share of it is taken. What other surfaces reflect counts as noise.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen

from linksim.arrays import Array, apply, squared
from linksim.phy.estimate import Estimate
from linksim.phy.estimators import NOISE_FLOOR, Estimator
from linksim.phy.priors import Prior
from linksim.phy.subbands import band_mean
from linksim.phy.training import Training
from linksim.phy.wideband.priors import WidePrior

_RIDGE = 1e-12


@frozen(eq=False)
class Contamination:
    """The statistics of what lands in each user's estimate.

    direct: (K, M, M), its covariance in the direct channel.
    irs_user: (K, N), its power on the way to each of the own elements.
    reflected: (K, N), the power at each antenna that other surfaces add to each element's column.
    alike: over how many subbands that stays the same, so that they cannot average it out.
    """

    direct: Array
    irs_user: Array
    reflected: Array
    alike: float

    def as_noise(self, training: Training, group_size: int) -> Array:
        """(K,): the variance on an observation that does as much harm as `reflected`."""
        if not self.reflected.size:
            return np.zeros(len(self.reflected))
        count = max(self.reflected.shape[1], len(training.patterns) * group_size)
        strength = squared(training.patterns).mean() * count * self.alike
        return np.asarray(self.reflected.mean(1) * strength)


@frozen(eq=False)
class Neighbours:
    """What a BS knows of the other cells.

    interference: (K,), in watts, if all of them sent at full power with no beams.
    """

    interference: Array
    contamination: Callable[[], Contamination]


class Decontaminated:
    """`build` makes an estimator for a prior and the variance of the noise on an observation."""

    def __init__(
        self,
        build: Callable[[Prior | WidePrior, float], Estimator],
        prior: Prior | WidePrior,
        contamination: Contamination,
        training: Training,
        group_size: int,
        noise: float,
    ) -> None:
        assert prior.irs_user is not None
        self._prior, covariance = prior, band_mean(prior.direct.covariance(), 3)
        total = covariance + contamination.direct
        ridge = _RIDGE * total.trace(axis1=1, axis2=2).real[:, None, None] + 1e-300
        self._total, self._noise = (
            total + ridge * np.eye(total.shape[1]),
            noise / len(training.patterns),
        )
        self._direct_share = covariance @ np.linalg.inv(self._total)
        own, added = prior.irs_user.random_power(), contamination.irs_user.sum(1)
        self._reflected_share = np.where(own > 0, own / (own + added + 1e-300), 1)
        # An estimator takes one noise. More of it for a user is the same as a weaker prior.
        noises = max(noise, NOISE_FLOOR) + contamination.as_noise(training, group_size)
        weaker = noises.min() / noises
        direct: Any = prior.direct.plus(contamination.direct).scaled(weaker)
        irs_user: Any = prior.irs_user.scaled(weaker / self._reflected_share)
        self._of_the_sum = build(prior.with_links(direct, irs_user, group_size), noises.min())

    def estimate(self, observations: Array) -> Estimate:
        found, prior = self._of_the_sum.estimate(observations), self._prior
        direct, cascaded = prior.direct.mean, prior.cascaded_mean
        return Estimate(
            direct + apply(self._direct_share, found.direct - direct),
            cascaded + self._reflected_share[:, None, None] * (found.cascaded - cascaded),
        )

    def expected_errors(self) -> tuple[Array, Array]:
        """It holds on a flat band with no surface."""
        own, identity = self._prior.direct.covariance(), np.eye(self._total.shape[1])
        error = own - own @ np.linalg.solve(self._total + self._noise * identity, own)
        return error.trace(axis1=1, axis2=2).real, np.zeros((len(own), 0))


@frozen
class Contaminated:
    """Least squares knows nothing of the `contamination`, and takes all of it in."""

    plain: Estimator
    prior: Callable[[], Prior | WidePrior]
    contamination: Callable[[], Contamination]

    def estimate(self, observations: Array) -> Estimate:
        return self.plain.estimate(observations)

    def expected_errors(self) -> tuple[Array, Array]:
        (direct, columns), added = self.plain.expected_errors(), self.contamination()
        bs_irs = self.prior().bs_irs
        assert bs_irs is not None
        own_surface = added.irs_user * band_mean(squared(bs_irs).sum(-2), 1)
        return (
            direct + added.direct.trace(axis1=1, axis2=2).real,
            columns + own_surface + bs_irs.shape[-2] * added.reflected,
        )
