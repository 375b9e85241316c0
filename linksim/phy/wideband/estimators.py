"""`mmse` and `joint` across subbands. Observations are (F, K, S, M).

On a channel that is flat, they give what those of a flat band do.
"""

from functools import partial

import numpy as np
from attrs import frozen

from linksim.arrays import Array, adjoint, apply, squared
from linksim.phy.estimate import Estimate
from linksim.phy.estimators import NOISE_FLOOR
from linksim.phy.priors import group_members
from linksim.phy.surface import cascade
from linksim.phy.training import Training
from linksim.phy.wideband.lmmse import RESOLUTION, Lmmse, overlap, solver_for
from linksim.phy.wideband.priors import Term, WidePrior

_UNCOUPLED = 1e-9


@frozen(eq=False)
class Noise:
    """On an observation. `precision`, (F, M, M), stands in for 1/`variance` if it is not white."""

    variance: float
    precision: Array | None

    @classmethod
    def of(cls, variance: float, further: Array | None) -> "Noise":
        """`further`, (F, M, M), is a covariance that adds to the white noise."""
        if further is None:
            return cls(max(variance, NOISE_FLOOR), None)
        least = max(variance, 1e-9 * np.abs(further).max())
        return cls(least, np.linalg.inv(further + least * np.eye(further.shape[-1])))

    def weigh(self, values: Array, growth: Array | float = 1.0) -> Array:
        """(..., F, M, n) times the precision of `growth` times this noise."""
        if self.precision is None:
            return values * (1 / (self.variance * growth))
        return np.asarray(self.precision @ values / growth)


class WideMmse:
    """The direct channel's MMSE estimate, and then that of each cascaded column by itself.

    Where patterns are not orthogonal, a column's noise is partly the direct link's; see
    phy.estimators.PerElementMmse.
    """

    def __init__(self, prior: WidePrior, training: Training, noise: Noise) -> None:
        self._prior, self._inverse = prior, training.inverse
        variance, coupled = self._inverse.variance, squared(self._inverse.coupling)
        own = np.maximum(variance[1:] - coupled * variance[0], RESOLUTION * variance[1:])
        self._direct = Lmmse(prior.direct.terms(), partial(noise.weigh, growth=variance[0]))
        weigh = partial(noise.weigh, growth=own[:, None, None, None])
        self._columns = Lmmse(prior.column_terms(), weigh)
        self._leak = None
        if coupled.max(initial=0) > _UNCOUPLED**2:
            self._leak = _Leak(self._direct, self._columns, coupled, coupled * variance[0] / own)

    def estimate(self, observations: Array) -> Estimate:
        prior, direct, columns = self._prior, self._direct, self._columns
        solved = self._inverse.apply(observations).transpose(1, 2, 0, 3)
        first = solved[:, 0] - prior.direct.mean.swapaxes(0, 1)
        found = direct.estimate(direct.matched(direct.weigh(first[..., None])[..., 0]))
        rest = solved[:, 1:] - prior.cascaded_mean.transpose(1, 3, 0, 2)
        if self._leak:
            rest -= self._inverse.coupling[:, None, None] * (first - found)[:, None]
        weighted = columns.weigh(rest[..., None])[..., 0]
        matched = columns.matched(weighted) - (self._leak.explains(weighted) if self._leak else 0)
        cascaded = np.add(
            columns.estimate(matched).transpose(2, 0, 3, 1), prior.cascaded_mean, order="C"
        )
        return Estimate(prior.direct.mean + found.swapaxes(0, 1), cascaded)

    def expected_errors(self) -> tuple[Array, Array]:
        return _mean_trace(self._direct.errors()), _mean_trace(self._columns.errors())


class _Leak:
    """The direct estimate's error as further noise on each column, by Woodbury's identity.

    `coupled`, (G,), is its power in a column, and `share` the same over the column's own noise.
    """

    def __init__(self, direct: Lmmse, columns: Lmmse, coupled: Array, share: Array) -> None:
        values, vectors = np.linalg.eigh(direct.information()[:, None])
        values = np.maximum(values, RESOLUTION * values[..., -1:])
        for_each = [Term(term.factor[:, None], term.spectrum[:, None]) for term in direct.terms]
        self._direct = Lmmse(for_each, direct.weigh)
        cross = adjoint(vectors) @ overlap(self._direct.terms, columns.weighted)
        damping = coupled[:, None] / (1 + values * (1 + share[:, None]))
        damped = adjoint(cross) * damping[..., None, :]
        self._passing = damped @ adjoint(vectors)
        columns.solve = solver_for(columns.information() - damped @ cross)

    def explains(self, weighted: Array) -> Array:
        return apply(self._passing, self._direct.matched(weighted))


class WideJoint:
    """[h_d; h_2] in all subbands at once, from any number of sub-phases."""

    def __init__(self, prior: WidePrior, training: Training, noise: Noise) -> None:
        assert prior.bs_irs is not None and prior.irs_user is not None
        self._prior, self._patterns, self._noise = prior, training.patterns, noise
        self._bs_irs, self._irs_user = prior.bs_irs, prior.irs_user
        subbands, antennas, elements = prior.bs_irs.shape
        identity = np.broadcast_to(np.eye(antennas), (subbands, antennas, antennas))
        # Sub-phase s observes view @ (mix[s] * [h_d; h_2]).
        self._view = np.concatenate([identity, prior.bs_irs], axis=2)
        each = training.patterns.repeat(prior.group_size, axis=1)[:, :elements]
        self._mix = np.hstack([np.ones((len(each), antennas)), each])
        seen = adjoint(self._view) @ noise.weigh(self._view) * (adjoint(self._mix) @ self._mix)
        users = range(prior.direct.mean.shape[1])
        self._each = [Lmmse(self._terms(slice(k, k + 1)), seen.__matmul__) for k in users]

    def _terms(self, user: slice) -> list[Term]:
        antennas, elements = self._bs_irs.shape[1:]
        links = (self._prior.direct, (0, elements)), (self._irs_user, (antennas, 0))
        return [
            Term(np.pad(term.factor[0], [(0, 0), rows, (0, 0)]), term.spectrum[0])
            for link, rows in links
            for term in link.terms(user)
            if term.factor.size
        ]

    def estimate(self, observations: Array) -> Estimate:
        prior, antennas = self._prior, self._bs_irs.shape[1]
        expected = prior.direct.mean[:, :, None] + self._patterns @ prior.cascaded_mean.mT
        heard = self._noise.weigh((observations - expected).transpose(1, 0, 3, 2))
        weighted = np.vecdot(self._view.mT, (heard @ self._mix.conj()).mT)
        pairs = zip(self._each, weighted, strict=True)
        found = np.stack([user.estimate(user.matched(own)) for user, own in pairs], axis=1)
        return Estimate(
            prior.direct.mean + found[..., :antennas],
            prior.cascaded_mean + cascade(self._bs_irs, found[..., antennas:], prior.group_size),
        )

    def expected_errors(self) -> tuple[Array, Array]:
        antennas, elements = self._bs_irs.shape[1:]
        members, real = group_members(elements, self._prior.group_size)
        columns = (self._bs_irs[..., members] * real).transpose(2, 0, 1, 3)
        direct, cascaded = [], []
        for errors in (user.errors() for user in self._each):
            within = errors[:, antennas + members[:, :, None], antennas + members[:, None]]
            direct.append(_mean_trace(errors[:, :antennas, :antennas]))
            cascaded.append(_mean_trace(columns @ within.swapaxes(0, 1) @ adjoint(columns)))
        return np.array(direct), np.array(cascaded)


def _mean_trace(covariances: Array) -> Array:
    return np.asarray(covariances.trace(axis1=-2, axis2=-1).real.mean(-1))
