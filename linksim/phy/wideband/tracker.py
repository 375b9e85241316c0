"""Tracking on a wide band: one flat Kalman filter for each strong direction across the subbands.

Each direction of each user is followed as if it were a user of a flat band, on its own.
"""

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array, adjoint, squared
from linksim.phy.estimate import Estimate
from linksim.phy.fading import Channels
from linksim.phy.tracker import Motion, Tracker
from linksim.phy.wideband.priors import Part

MAX_DIRECTIONS = 12
# A direction with less than this share of a user's power is not followed.
_WEAK = 0.002


class Directions:
    """The strongest eigenvectors of each user's covariance across the subbands.

    basis: (K, F, L). shares: (K, L), the part of a user's power in each.
    bs_irs: (M, N), the part of H_1 that all subbands share, up to a factor for each element.
    covariances: the direct and the IRS-to-user link's in each direction, (K·L, size, size).
    powers, unseen: (K,), at one antenna in one subband; all, and what the rest of H_1 carries.
    """

    def __init__(self, bs_irs: Array, direct: tuple[Part, ...], irs_user: tuple[Part, ...]) -> None:
        subbands, antennas, _ = bs_irs.shape
        shape = np.linalg.svd(bs_irs.transpose(2, 1, 0), full_matrices=False)[0][..., 0].T
        along = np.vecdot(shape.T, bs_irs.mT)
        through = tuple(part._replace(weights=part.weights * along[:, None]) for part in irs_user)
        across = sum(map(_across_subbands, direct + through), np.zeros(()))
        values, vectors = np.linalg.eigh(across)
        total = values.sum(1) + 1e-300
        count = min(max((values > _WEAK * total[:, None]).sum(1).max(), 1), MAX_DIRECTIONS)
        self.basis, self.shares = vectors[..., -count:], values[:, -count:].clip(0) / total[:, None]
        self.bs_irs, self.powers = shape, total / (subbands * antennas)
        self.covariances = [
            sum(map(self._in_space, parts), np.zeros(())) for parts in (direct, through)
        ]
        rest = np.sqrt(np.maximum(squared(bs_irs).sum(1) - squared(along), 0))[:, None]
        lost = (_across_subbands(part._replace(weights=part.weights * rest)) for part in irs_user)
        self.unseen = sum(lost, np.zeros(())).trace(axis1=1, axis2=2).real / (subbands * antennas)

    def _in_space(self, part: Part) -> Array:
        weights = part.weights.transpose(1, 2, 0)[:, None] * self.basis.conj().mT[:, :, None]
        seen = weights @ part.spectrum[:, None]
        covariances = seen @ adjoint(seen) * part.shape()[:, None]
        return np.asarray(covariances.reshape(self.shares.size, *covariances.shape[2:]))

    def spread(self, powers: Array) -> Array:
        """(K·L,): each direction's part of a disturbance that varies over the band as a user's
        channel does, and has these `powers`, (K,), in a subband.
        """
        return np.asarray(self.basis.shape[1] * powers[:, None] * self.shares).ravel()

    def projected(self, values: Array) -> Array:
        """(F, K, ...) gives (K·L, ...)."""
        rows = adjoint(self.basis) @ values.reshape(*values.shape[:2], values[0, 0].size).swapaxes(
            0, 1
        )
        return np.asarray(rows.reshape(self.shares.size, *values.shape[2:]))

    def restored(self, values: Array) -> Array:
        """(K·L, ...) gives (F, K, ...)."""
        rows = self.basis @ values.reshape(*self.shares.shape, values[0].size)
        return np.asarray(rows.swapaxes(0, 1).reshape(*self.basis.shape[1::-1], *values.shape[1:]))


def _across_subbands(part: Part) -> Array:
    """(K, F, F), summed over the entries."""
    deviations = part.deviations().swapaxes(0, 1)
    return np.asarray(deviations @ adjoint(deviations) * (part.spectrum @ adjoint(part.spectrum)))


@frozen(eq=False)
class WideTracker:
    """It acts as phy.tracker.Tracker does, with a first axis F. `mean` is the known part."""

    flat: Tracker
    directions: Directions
    mean: Channels

    @classmethod
    def start(
        cls, motion: Motion, directions: Directions, mean: Channels, group_size: int, time: float
    ) -> "WideTracker":
        covariances = directions.covariances
        zeros = [np.zeros(each.shape[:2]) for each in covariances]
        flat = Tracker.start(motion, directions.bs_irs, group_size, zeros, covariances, time)
        return cls(flat, directions, mean)

    @property
    def time(self) -> float:
        return self.flat.time

    @property
    def motion(self) -> Motion:
        return self.flat.motion

    def advanced(self) -> "WideTracker":
        return evolve(self, flat=self.flat.advanced())

    def updated(
        self, observations: Array, patterns: Array, times: Array, noise: Array
    ) -> "WideTracker":
        """`noise` is that of each direction, (K·L,)."""
        known = self.mean.under_each(patterns)[:, :, : observations.shape[2]]
        heard = self.directions.projected(observations - known)
        return evolve(self, flat=self.flat.updated(heard, patterns, times, noise))

    def predict(self, time: float) -> Estimate:
        found, restored = self.flat.predict(time), self.directions.restored
        return Estimate(
            self.mean.direct + restored(found.direct), self.mean.cascaded + restored(found.cascaded)
        )
