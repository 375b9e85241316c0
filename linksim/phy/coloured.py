"""Estimating under noise that is not white across the antennas, as an active surface's is."""

from collections.abc import Callable

import numpy as np
from attrs import evolve

from linksim.arrays import Array
from linksim.phy.estimate import Estimate
from linksim.phy.estimator_table import Sounding
from linksim.phy.estimators import Estimator
from linksim.phy.priors import Prior, with_covariance

_LEAST_SHARE = 1e-9


def whitened(
    build: Callable[[Sounding], Estimator], sounding: Sounding, further: Array
) -> Callable[[Array], Estimate]:
    """`further`, (M, M), is the covariance that adds to the sounding's own noise."""
    values, vectors = np.linalg.eigh(further + sounding.noise * np.eye(len(further)))
    deviations = np.sqrt(np.maximum(values / values[-1], _LEAST_SHARE))
    whiten, undo = vectors.conj().T / deviations[:, None], vectors * deviations

    def prior() -> Prior:
        given = sounding.prior()
        assert given.bs_irs is not None and given.irs_user is not None
        covariance = whiten @ given.direct.covariance() @ whiten.conj().T
        direct = with_covariance(given.direct.mean @ whiten.T, covariance)
        return Prior.of_links(direct, whiten @ given.bs_irs, given.irs_user, sounding.group_size)

    estimator = build(evolve(sounding, noise=float(values[-1]), prior=prior))

    def estimate(observations: Array) -> Estimate:
        found = estimator.estimate(observations @ whiten.T)
        return Estimate(found.direct @ undo.T, undo @ found.cascaded)

    return estimate
