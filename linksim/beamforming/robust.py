"""Precoders that allow for the error of an estimate, at unit noise and power.

If user k's error has the covariance C_k, its SINR is taken to be

    |h_kᴴw_k|² / (Σ_{i≠k} |h_kᴴw_i|² + Σ_i w_iᴴC_k w_i + 1).

In the dual uplink with powers q, the errors are just more noise, with the covariance
I + Σ q_k·C_k. Whitened by that, the channels pose the plain problem.
"""

import numpy as np

from linksim.arrays import Array, squared
from linksim.beamforming.precoder import EQUAL, optimal_precoder, sinr_of
from linksim.beamforming.problem import score_of

_MAX_ROUNDS = 30
_SETTLED = 1e-3
_SMALL_GAIN = 1e-5
_NEGLIGIBLE = 1e-6


def whitening(
    channels: Array, errors: Array, weights: Array, shares: Array = EQUAL
) -> tuple[Array, Array]:
    """The (M, M) matrix that whitens the dual noise, and the plain precoder behind it."""
    precoder, _, powers = optimal_precoder(channels, weights, None, shares)
    flat, identity = errors.reshape(len(errors), -1), np.eye(channels.shape[1])
    for _ in range(_MAX_ROUNDS):
        values, vectors = np.linalg.eigh(identity + (powers @ flat).reshape(identity.shape))
        matrix = vectors.conj().T / np.sqrt(np.maximum(values, 1))[:, None]
        precoder, _, settled = optimal_precoder(channels @ matrix.T, weights, None, shares)
        change, powers = np.abs(settled - powers) <= _SETTLED * powers, settled
        # The weighted rate's powers are only a start for its own iteration.
        if change.all() or len(weights):
            break
    return matrix, precoder


def robust_precoder(
    channels: Array, errors: Array, weights: Array, shares: Array = EQUAL
) -> tuple[Array, Array]:
    """The precoder, and the SINRs that it expects. `errors` is (K, M, M)."""
    matrix, white = whitening(channels, errors, weights, shares)
    precoder = matrix.conj().T @ white
    precoder /= np.linalg.norm(precoder)
    if len(weights):
        starts = precoder, optimal_precoder(channels, weights)[0]
        best = max(
            starts, key=lambda start: score_of(expected_sinr(channels, errors, start), weights)
        )
        precoder = _climb_rate(channels, errors, weights, best)
    elif channels.any():
        aims = (
            sinr_of((channels @ matrix.T).conj() @ white) if len(shares) else np.ones(len(channels))
        )
        precoder = _equalise(channels, errors, precoder, aims)
    return precoder, expected_sinr(channels, errors, precoder)


def _signal_and_coupling(channels: Array, errors: Array, precoder: Array) -> tuple[Array, Array]:
    """Each user's signal, and coupling[k, i], how much stream i disturbs user k."""
    powers = squared(channels.conj() @ precoder)
    leaks = np.maximum((precoder.conj() * (errors @ precoder)).real.sum(1), 0)
    return powers.diagonal(), powers * (1 - np.eye(len(powers))) + leaks


def expected_sinr(channels: Array, errors: Array, precoder: Array) -> Array:
    signal, coupling = _signal_and_coupling(channels, errors, precoder)
    return np.asarray(signal / (coupling.sum(1) + 1))


def _equalise(channels: Array, errors: Array, precoder: Array, aims: Array) -> Array:
    """Keep the beams. The powers whose SINRs follow `aims` are a Perron vector of the coupling."""
    served = np.flatnonzero(precoder.any(0))
    beams = precoder[:, served] / np.linalg.norm(precoder[:, served], axis=0)
    signal, coupling = _signal_and_coupling(channels[served], errors[served], beams)
    signal = signal / aims[served]
    # With a budget of 1, the noise is a further coupling of 1 from every stream.
    values, vectors = np.linalg.eig((coupling + 1) / signal[:, None])
    powers = np.abs(vectors[:, values.real.argmax()])
    powers = (coupling + 1) @ powers / signal  # This gives the small ones their digits.
    precoder[:, served] = beams * np.sqrt(powers / powers.sum())
    return precoder


def _climb_rate(channels: Array, errors: Array, weights: Array, precoder: Array) -> Array:
    """WMMSE's steps, with the errors and the budget in the receivers' noise. None goes down."""
    outer = channels[:, :, None] * channels[:, None].conj() + errors + np.eye(channels.shape[1])
    best, rate, rates = precoder, 0.0, weights
    for _ in range(_MAX_ROUNDS):
        signal, coupling = _signal_and_coupling(channels, errors, precoder)
        disturbance = coupling.sum(1) + 1
        reached = weights * np.log1p(signal / disturbance)
        if reached.sum() <= rate:
            break
        settled = reached.sum() <= rate * (1 + _SMALL_GAIN)
        best, rate, rates = precoder, reached.sum(), reached
        if settled:
            break
        aims = weights * np.vecdot(channels, precoder.T) / disturbance
        pressure = np.tensordot(weights * signal / disturbance / (signal + disturbance), outer, 1)
        precoder = np.linalg.lstsq(pressure, channels.T * aims)[0]
        precoder /= np.linalg.norm(precoder)
    best = best * (rates >= _NEGLIGIBLE * rate)
    return np.asarray(best / np.linalg.norm(best))
