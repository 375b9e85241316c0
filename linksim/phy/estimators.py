"""The paper's channel estimators, LS and per-element MMSE, with their closed-form errors.

User k's observation in sub-phase s is r[k, s] = direct[k] + cascaded[k] @ pattern[s] + noise.
`noise` is that noise's variance per antenna: the training noise over the pilot's energy.
"""

from functools import lru_cache
from typing import Protocol

import numpy as np

from linksim.arrays import Array, adjoint, squared
from linksim.kernels.loading import kernels
from linksim.phy.estimate import Estimate
from linksim.phy.inverse import Inverse
from linksim.phy.priors import Prior
from linksim.phy.subbands import stacked
from linksim.phy.training import Training

# Stands in for zero training noise, so that whitening stays finite.
NOISE_FLOOR = 1e-150


class Estimator(Protocol):
    def estimate(self, observations: Array) -> Estimate:
        """Estimate every user's channels from the observations, (K, S, M)."""

    def expected_errors(self) -> tuple[Array, Array]:
        """The mean squared error of each direct channel, (K,), and cascaded column, (K, G)."""


class LeastSquares:
    """The pseudo-inverse of the training matrix, applied to each antenna."""

    def __init__(self, users: int, antennas: int, training: Training, noise: float) -> None:
        self._inverse = training.inverse
        self._users, self._antennas = users, antennas
        self._noise = noise

    def estimate(self, observations: Array) -> Estimate:
        solved = self._inverse.apply(observations)
        return Estimate(solved[..., 0, :], solved[..., 1:, :].mT, self.error)

    def expected_errors(self) -> tuple[Array, Array]:
        errors = np.tile(self._antennas * self._noise * self._inverse.variance, (self._users, 1))
        return errors[:, 0], errors[:, 1:]

    def error(self, reflection: Array) -> Array:
        variance = self._noise * self._inverse.variance_of(np.append(1, reflection))
        return white_error(variance, self._users, self._antennas)


class PerElementMmse:
    """The MMSE estimate of the direct channel, then of each cascaded column by itself.

    Where the patterns are not orthogonal (on-off, rounded), a column's LS noise is partly the
    direct channel's. The part that the direct estimate explains is taken out, and that
    estimate's error counts as noise. Orthogonal patterns give the paper's Lemmas 1 and 2.
    """

    def __init__(self, prior: Prior, training: Training, noise: float) -> None:
        assert prior.direct.correlation is not None
        self._prior, self._inverse = prior, training.inverse
        self._noises = _split_noise(self._inverse, noise)
        # In the direct link's eigenbasis, every noise covariance is diagonal.
        values, self._basis = prior.direct.correlation.modes
        factors = np.ascontiguousarray(prior.cascaded_factor.swapaxes(2, 3), dtype=complex)
        users, groups, rank, antennas = factors.shape
        self._shrink = np.empty((users, antennas))
        self._deviation = np.empty((users, groups, antennas))
        modes, strength = np.empty_like(factors), np.empty((users, groups, rank))
        given = factors, values, self._basis, prior.direct.gain, self._noises
        kernels().whiten_factors(*given, self._shrink, self._deviation, modes, strength)
        if rank > 1:
            modes *= np.sqrt(strength)[..., None]
            _, singular, modes = np.linalg.svd(modes, full_matrices=False)
            strength = singular**2
        self._modes, self._strength = np.ascontiguousarray(modes), strength

    def estimate(self, observations: Array) -> Estimate:
        prior, solved = self._prior, self._inverse.apply(observations)
        if prior.has_means:
            solved[:, 0] -= prior.direct.mean
            solved[:, 1:] -= prior.cascaded_mean.swapaxes(1, 2)
        shape = prior.cascaded_mean.shape
        direct, cascaded = np.empty(shape[:2], complex), np.empty(shape, complex)
        kernels().shrink_estimates(
            np.ascontiguousarray(solved), self._basis, self._shrink, self._inverse.coupling,
            self._modes, self._strength, self._deviation, direct, cascaded,
        )  # fmt: skip
        if prior.has_means:
            direct += prior.direct.mean
            cascaded += prior.cascaded_mean
        return Estimate(direct, cascaded, self.error)

    def expected_errors(self) -> tuple[Array, Array]:
        spread = squared(self._modes * self._deviation[:, :, None]).sum(3)
        cascaded = (spread * self._strength / (1 + self._strength)).sum(2)
        return self._shrink.sum(1) * self._noises[0, 1], cascaded

    def error(self, reflection: Array) -> Array:
        """As the estimator sees it, which is with independent columns."""
        users, _, _, antennas = self._modes.shape
        weights = self._strength / (1 + self._strength)
        synthesis = self._modes * self._deviation[:, :, None]
        flat = synthesis.reshape(users, -1, antennas).swapaxes(1, 2)

        def summed(amounts: Array, right: Array) -> Array:
            return np.asarray(flat @ (amounts[..., None] * right).reshape(users, -1, antennas))

        direct = self._shrink * self._noises[0, 1]
        error = summed(squared(reflection)[:, None] * weights, synthesis.conj())
        # Where the patterns are not orthogonal, the columns carry on part of the direct error.
        analysis = self._modes.conj() / self._deviation[:, :, None]
        passing = (reflection * self._inverse.coupling)[:, None] * weights
        carried = np.eye(antennas) + summed(passing, analysis)
        error += (carried * direct[:, None]) @ adjoint(carried)
        if self._inverse.coupling.any():  # Each column's own error has counted that part too.
            passed = passing[..., None] * analysis
            twice = (passed * direct[:, None, None]) @ adjoint(passed) @ synthesis.conj()
            error -= flat @ twice.reshape(users, -1, antennas)
        return np.asarray(self._basis.swapaxes(1, 2) @ error @ self._basis.conj())


def white_error(variance: float, users: int, antennas: int) -> Array:
    return np.broadcast_to(variance * np.eye(antennas), (users, antennas, antennas))


@lru_cache(maxsize=1)
def _split_noise(inverse: Inverse, noise: float) -> Array:
    """For the direct link and each column: |coupling|², and the independent part's variance."""
    coupled = np.append(0, squared(inverse.coupling))
    own = max(noise, NOISE_FLOOR) * (inverse.variance - coupled * inverse.variance[0])
    return np.column_stack([coupled, np.maximum(own, NOISE_FLOOR)])


def normalised_errors(errors: Array, powers: Array) -> Array:
    """Each user's mean of error/power over the columns that have power. NaN where none has."""
    errors, powers = errors.reshape(len(errors), -1), powers.reshape(len(powers), -1)
    alive = powers > 0
    total = (errors / np.where(alive, powers, np.inf)).sum(1)
    count = alive.sum(1)
    mean: Array = total / np.where(count > 0, count, np.nan)
    return mean


def measured_nmse(estimate: Array, truth: Array, powers: Array) -> Array:
    """`normalised_errors` of a direct channel, (K, M), or a cascaded one, (K, M, G).

    On a wide band it is the mean over the subbands.
    """
    if powers.ndim == 1:
        estimate, truth, powers = estimate[..., None], truth[..., None], powers[:, None]
    nmse, ordered = np.empty(len(powers)), np.ascontiguousarray
    pair = stacked(ordered(estimate), 3), stacked(ordered(truth), 3)
    kernels().normalise_errors(*pair, ordered(powers), nmse)
    return nmse
