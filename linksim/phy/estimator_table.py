"""The estimators by name. The scenario's key, its checks and the BS all read this table."""

from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array
from linksim.phy.coloured import Whitened
from linksim.phy.contamination import Contaminated, Contamination, Decontaminated
from linksim.phy.estimators import Estimator, LeastSquares, PerElementMmse
from linksim.phy.joint import JointMmse
from linksim.phy.priors import Prior
from linksim.phy.training import Training
from linksim.phy.wideband.estimators import Noise, WideJoint, WideMmse
from linksim.phy.wideband.priors import WidePrior


@frozen
class Sounding:
    """What an estimator is built from. `prior` is a function, since files make it costly.

    `further` is a covariance across the antennas, (M, M), that adds to the white `noise`.
    `contamination` gives that from other cells, where there are any.
    """

    users: int
    antennas: int
    group_size: int
    training: Training
    noise: float
    prior: Callable[[], Prior | WidePrior]
    further: Array | None = None
    contamination: Callable[[], Contamination] | None = None


@frozen
class EstimatorKind:
    """`per_element` needs a sub-phase for each group and one more. Perfect CSI builds nothing."""

    build: Callable[[Sounding], Estimator] | None
    per_element: bool = False
    uses_prior: bool = False


def _with_prior(
    flat: Callable[[Prior, Training, float, int], Estimator],
    wide: Callable[[WidePrior, Training, Noise], Estimator],
    given: Sounding,
) -> Estimator:
    prior, training, group_size = given.prior(), given.training, given.group_size
    if given.contamination:

        def of_the_sum(both: Prior | WidePrior, noise: float) -> Estimator:
            alone = evolve(given, prior=lambda: both, noise=noise, contamination=None)
            return _with_prior(flat, wide, alone)

        added = given.contamination()
        return Decontaminated(of_the_sum, prior, added, training, group_size, given.noise)
    if isinstance(prior, WidePrior):
        return wide(prior, training, Noise.of(given.noise, given.further))
    if given.further is None:
        return flat(prior, training, given.noise, group_size)
    noise = given.further + given.noise * np.eye(given.antennas)
    return Whitened(
        lambda seen, white: flat(seen, training, white, group_size), prior, noise, group_size
    )


def _least_squares(given: Sounding) -> Estimator:
    plain = LeastSquares(given.users, given.antennas, given.training, given.noise)
    return Contaminated(plain, given.prior, given.contamination) if given.contamination else plain


def _flat_mmse(prior: Prior, training: Training, noise: float, group_size: int) -> Estimator:
    return PerElementMmse(prior, training, noise)


ESTIMATORS = {
    "mmse": EstimatorKind(
        partial(_with_prior, _flat_mmse, WideMmse), per_element=True, uses_prior=True
    ),
    "ls": EstimatorKind(_least_squares, per_element=True),
    "joint": EstimatorKind(partial(_with_prior, JointMmse, WideJoint), uses_prior=True),
    "perfect": EstimatorKind(None),
}


def kind_of(estimator: object) -> EstimatorKind:
    """The user's own function takes any training, and may ask for the prior."""
    return (
        ESTIMATORS[estimator]
        if isinstance(estimator, str)
        else EstimatorKind(None, uses_prior=True)
    )
