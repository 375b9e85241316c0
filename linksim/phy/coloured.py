"""Estimating under noise that is not white across the antennas, as an active surface's is."""

from collections.abc import Callable

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.phy.estimate import Estimate
from linksim.phy.estimators import Estimator
from linksim.phy.priors import Prior, with_covariance

_LEAST_SHARE = 1e-9


class Whitened:
    """`build` makes an estimator for a prior and white noise. `noise` is a covariance, (M, M)."""

    def __init__(
        self,
        build: Callable[[Prior, float], Estimator],
        prior: Prior,
        noise: Array,
        group_size: int,
    ) -> None:
        assert prior.bs_irs is not None and prior.irs_user is not None
        values, vectors = np.linalg.eigh(noise)
        deviations = np.sqrt(np.maximum(values / values[-1], _LEAST_SHARE))
        self._whiten = whiten = vectors.conj().T / deviations[:, None]
        self._undo = vectors * deviations
        covariance = whiten @ prior.direct.covariance() @ whiten.conj().T
        direct = with_covariance(prior.direct.mean @ whiten.T, covariance)
        seen = Prior.of_links(direct, whiten @ prior.bs_irs, prior.irs_user, group_size)
        self._estimator = build(seen, float(values[-1]))

    def estimate(self, observations: Array) -> Estimate:
        found = self._estimator.estimate(observations @ self._whiten.T)
        return Estimate(found.direct @ self._undo.T, self._undo @ found.cascaded)

    def expected_errors(self) -> tuple[Array, Array]:
        raise InputError("an active surface has no closed form; measure it with run")
