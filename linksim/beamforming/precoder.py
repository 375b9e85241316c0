"""The optimal linear precoder for max-min SINR, with unit noise and a unit power budget.

It is found in the dual uplink. With dual powers q and X = diag(√q)·H (a row for each user),
E = (I + X̄Xᵀ)⁻¹ holds the users' mean squared errors e on its diagonal, and SINR = (1 − e)/e.
Newton's method on log q equalises the SINRs: it solves the paper's fixed point in a few steps.
The multipliers of that same linear system are the downlink powers, and give the gradient.
"""

import math

import numpy as np
from scipy.linalg.lapack import dposv, dpotrs, zposv

from linksim.arrays import Array, squared

_MAX_STEPS = 60
_MAX_LOG_STEP = 2.0
# Outside these bounds the Gram matrix loses digits, and an SVD takes its place.
_MAX_GRAM_TRACE = 1e6
_MAX_MSE = 0.999


def sinr_of(gains: Array) -> Array:
    """Each user's SINR at unit noise, from gains[..., k, i], stream i's gain at user k."""
    powers = squared(gains)
    signal = powers.diagonal(axis1=-2, axis2=-1)
    # Masked, not subtracted: interference may be many orders below the signal.
    interference = (powers * (1 - np.eye(gains.shape[-1]))).sum(-1)
    sinr: Array = signal / (interference + 1)
    return sinr


class Balancer:
    """Equalises the SINRs for one channel after another, each time starting from the last."""

    def __init__(self, users: int) -> None:
        self._identity = np.eye(users, dtype=complex)
        self._diagonal = slice(None, None, users + 1)
        self._powers: Array | None = None

    def balance(self, channels: Array, tolerance: float = 1e-10) -> float:
        """The log of the optimal SINR for `channels`, (K, M); −inf if a user has no channel.

        It stops when the log SINRs are within `tolerance`. The value's error is its square.
        """
        powers = self._powers
        if powers is None:
            strength = squared(channels).sum(1)
            if not strength.all():
                return -math.inf
            powers = strength.min() / strength
            powers /= powers.sum()
        last_spread = math.inf
        for _ in range(_MAX_STEPS):
            self._roots = np.sqrt(powers)[:, None]
            self._scaled = channels * self._roots
            mse, captured, careful = self._receive()
            if careful and not captured.all():
                return -math.inf
            log_sinr = np.log(captured / mse)
            slope = mse * captured
            jacobian = -squared(self._mse_matrix)
            jacobian.flat[self._diagonal] = slope
            if careful:
                # Without noise only power ratios matter and the Jacobian is singular. The
                # budget's own direction can be added at no cost, since steps keep the budget.
                jacobian.flat[self._diagonal] = slope * (1 + 1e-13)
                jacobian += slope.min() * np.outer(powers, powers)
            factor, self._multipliers, failed = dposv(jacobian, powers)
            if failed:
                self._multipliers = powers / slope
            weights = self._multipliers * slope
            self._total_weight = math.fsum(weights.tolist())
            level = float(weights.dot(log_sinr)) / self._total_weight
            shortfall = level - log_sinr
            spread = max(map(abs, shortfall.tolist()))
            # Where Newton's step did not help, the fixed point's step always does.
            newton = spread < last_spread and not failed
            step = dpotrs(factor, slope * shortfall)[0] if newton else shortfall
            last_spread = min(spread, last_spread)
            longest = max(map(abs, step.tolist()))
            if newton and longest > _MAX_LOG_STEP:
                step *= _MAX_LOG_STEP / longest
            powers = powers * np.exp(step)
            powers /= math.fsum(powers.tolist())
            if spread < tolerance:
                break
        self._powers = powers
        return level

    def _receive(self) -> tuple[Array, Array, bool]:
        """Set the MSE matrix. Returns e, 1 − e, and whether they needed the SVD."""
        scaled = self._scaled
        conjugate = scaled.conj()
        gram = conjugate.dot(scaled.T)
        self._beams: Array | None = None
        if sum(gram.diagonal().real.tolist()) < _MAX_GRAM_TRACE:
            self._mse_matrix = zposv(gram + self._identity, self._identity)[1]
            mse = self._mse_matrix.diagonal().real
            if max(mse.tolist()) < _MAX_MSE:
                return mse, 1 - mse, False
        users, antennas = scaled.shape
        left, singular, right = np.linalg.svd(conjugate, full_matrices=users > antennas)
        rank = len(singular)
        strength = np.zeros(users)
        strength[:rank] = singular**2
        self._mse_matrix = (left / (1 + strength)) @ left.conj().T
        self._beams = ((left[:, :rank] * (singular / (1 + singular**2))) @ right).conj()
        shares = squared(left) * scaled.any(axis=1, keepdims=True)
        return self._mse_matrix.diagonal().real, shares @ (strength / (1 + strength)), True

    def _directions(self) -> Array:
        """Each user's MMSE beam, as a row."""
        return self._mse_matrix.T.dot(self._scaled) if self._beams is None else self._beams

    def gradient(self) -> Array:
        """∂(log SINR)/∂(conj channels) at the last balance, by the envelope theorem: (K, M)."""
        mixing = self._mse_matrix.T * (self._multipliers / self._total_weight)
        gradient: Array = (mixing * self._roots).dot(self._directions())
        return gradient

    def precoder(self) -> Array:
        """The precoder of the last balance, (M, K), with a Frobenius norm of 1."""
        shares = np.maximum(self._multipliers / self._multipliers.max(), 0)
        precoder: Array = self._directions().T * np.sqrt(shares)
        precoder /= np.linalg.norm(precoder)
        return precoder


def optimal_precoder(channels: Array) -> Array:
    """The max-min precoder, (M, K), for `channels`, (K, M). A user with no channel gets nothing.

    Each user's own gain hᴴw comes out real and positive.
    """
    users, antennas = channels.shape
    alive = squared(channels).sum(1) > 0
    served = channels[alive]
    if not len(served):
        return np.full((antennas, users), (antennas * users) ** -0.5, dtype=complex)
    precoder = np.zeros((antennas, users), dtype=complex)
    if len(served) == 1:
        precoder[:, alive] = served.T / np.linalg.norm(served)
    else:
        balancer = Balancer(len(served))
        balancer.balance(served)
        precoder[:, alive] = balancer.precoder()
    return precoder
