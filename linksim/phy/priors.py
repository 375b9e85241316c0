"""The channels' first and second moments: all that an estimator may know beforehand."""

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array, apply, squared
from linksim.phy.correlation import Correlation
from linksim.phy.surface import cascade, group_count


@frozen(eq=False)
class LinkPrior:
    """User k's link is mean[k] + √gain[k]·R_k^½·z. Without `correlation`, R is the identity.

    profile: (K, size), a further factor on each entry's variance, as several surfaces need.
    sight: (K, P, size/P), lines of sight that each add with a phase that nobody knows.
    """

    mean: Array
    gain: Array
    correlation: Correlation | None
    profile: Array | None = None
    sight: Array | None = None

    @property
    def is_plain(self) -> bool:
        return self.profile is None and self.sight is None

    def deviations(self) -> Array:
        """Of the scattered part: (K, size), or (K, 1) where all entries have the same."""
        gain = self.gain[:, None]
        return np.asarray(np.sqrt(gain if self.profile is None else gain * self.profile))

    def colour(self, white: Array) -> Array:
        """Turn CN(0, I) vectors, (..., K, size), into realisations of the link."""
        shaped = white
        if self.correlation is not None and len(root := self.correlation.root) == 1:
            shaped = white.reshape(-1, white.shape[-1]).dot(root[0].T).reshape(white.shape)
        elif self.correlation is not None:
            shaped = apply(root, white)
        link: Array = self.deviations() * shaped
        link += self.mean
        return link

    def covariance(self) -> Array:
        """(K, size, size)."""
        return self.covariance_within(np.arange(self.mean.shape[1])[None])[:, 0]

    def covariance_within(self, members: Array) -> Array:
        """Among the entries that each row of `members`, (G, g), names: (K, G, g, g)."""
        rows, columns = members[:, :, None], members[:, None, :]
        deviations = np.broadcast_to(self.deviations(), self.mean.shape)
        shape = (
            rows == columns
            if self.correlation is None
            else self.correlation.matrix[:, rows, columns]
        )
        covariance: Array = deviations[:, rows] * deviations[:, columns] * shape
        if self.sight is None:
            return covariance
        lines, each = self.sight.reshape(self.mean.shape), self.sight.shape[2]
        together = lines[:, rows] * lines[:, columns].conj()
        together *= rows // each == columns // each
        together += covariance
        return np.asarray(together)

    def without_phase(self, arrays: int = 1) -> "LinkPrior":
        """The moments once each user's mean is turned, at each array, by an unknown phase."""
        if not self.mean.any():
            return self
        sight = self.mean.reshape(len(self.mean), arrays, -1)
        return evolve(self, mean=np.zeros(self.mean.shape), sight=sight)

    def without_direction(self) -> "LinkPrior":
        """The moments once each user's mean may come from anywhere: its power is white."""
        if not self.mean.any():
            return self
        sight, nothing = squared(self.mean), np.zeros(self.mean.shape, complex)
        if self.correlation is None and self.profile is None:
            return LinkPrior(nothing, self.gain + sight.mean(1), None)
        if self.correlation is None:
            return LinkPrior(nothing, np.ones(len(sight)), None, self.deviations() ** 2 + sight)
        return with_covariance(nothing, self.covariance() + sight[:, None] * np.eye(sight.shape[1]))

    def plus(self, covariance: Array) -> "LinkPrior":
        """With a further random part, (K, size, size)."""
        return with_covariance(self.mean, self.covariance() + covariance)

    def scaled(self, factors: Array) -> "LinkPrior":
        """With each user's random power so many times as large."""
        sight = None if self.sight is None else self.sight * np.sqrt(factors)[:, None, None]
        return evolve(self, gain=self.gain * factors, sight=sight)

    def random_power(self) -> Array:
        """(K,): E‖link − mean‖²."""
        scattered = np.broadcast_to(self.deviations() ** 2, self.mean.shape).sum(1)
        return np.asarray(
            scattered + (0 if self.sight is None else squared(self.sight).sum((1, 2)))
        )

    def plain(self) -> "LinkPrior":
        """The same moments, as a gain and a full matrix for each user."""
        if self.is_plain:
            return self
        return with_covariance(self.mean, self.covariance())

    def factorised(self) -> tuple[Array, Array | None]:
        """Gains, and a stack of square F such that each covariance is gain·F·Fᴴ. None is I."""
        if self.sight is not None and self.correlation is not None:
            return self.plain().factorised()
        root = None if self.correlation is None else self.correlation.root
        if self.is_plain:
            return self.gain, root
        users, size = self.mean.shape
        deviations = np.broadcast_to(self.deviations(), (users, size))
        factor = deviations[:, :, None] * (np.eye(size, dtype=complex) if root is None else root)
        for array, line in enumerate(() if self.sight is None else self.sight.swapaxes(0, 1)):
            # On one array, the root of σ²I + llᴴ is σI + llᴴ/(σ + √(σ² + ‖l‖²)).
            part = slice(array * line.shape[1], (array + 1) * line.shape[1])
            scattered = deviations[:, part.start]
            divisor = scattered + np.sqrt(scattered**2 + squared(line).sum(1)) + 1e-300
            factor[:, part, part] += (line / divisor[:, None])[:, :, None] * line[:, None].conj()
        flat = factor.reshape(users, -1)
        gain = np.vecdot(flat, flat).real / max(size, 1)
        factor /= np.sqrt(np.where(gain > 0, gain, 1))[:, None, None]
        return gain, factor

    def power(self) -> Array:
        """E‖link‖² for each user, of a plain link."""
        trace = self.mean.shape[1] if self.correlation is None else self.correlation.trace
        power: Array = np.vecdot(self.mean, self.mean).real + self.gain * trace
        return power


def with_covariance(mean: Array, matrix: Array) -> LinkPrior:
    gain = matrix.diagonal(axis1=1, axis2=2).real.mean(1)
    matrix /= np.where(gain > 0, gain, 1)[:, None, None]
    return LinkPrior(mean, gain, Correlation(matrix))


@frozen(eq=False)
class Prior:
    """The direct link's moments, and those of each group's cascaded channel.

    Group g of user k has the mean cascaded_mean[k, :, g] and the covariance F·Fᴴ, where
    F = cascaded_factor[k, g] has M rows. `bs_irs` and `irs_user` are None when only their
    product is known.
    """

    direct: LinkPrior
    cascaded_mean: Array
    cascaded_factor: Array
    bs_irs: Array | None = None
    irs_user: LinkPrior | None = None
    has_means: bool = True

    @classmethod
    def of_links(
        cls, direct: LinkPrior, bs_irs: Array, irs_user: LinkPrior, group_size: int
    ) -> "Prior":
        factor = _group_factors(bs_irs, irs_user, group_size)
        if np.count_nonzero(direct.mean) or np.count_nonzero(irs_user.mean):
            return cls(direct, cascade(bs_irs, irs_user.mean, group_size), factor, bs_irs, irs_user)
        zeros = np.zeros((len(factor), len(bs_irs), factor.shape[1]), complex)
        return cls(direct, zeros, factor, bs_irs, irs_user, has_means=False)

    def with_links(self, direct: LinkPrior, irs_user: LinkPrior, group_size: int) -> "Prior":
        assert self.bs_irs is not None
        return Prior.of_links(direct, self.bs_irs, irs_user, group_size)

    def cascaded_power(self) -> Array:
        """E‖cascaded‖² for each user and group."""
        mean, factor = self.cascaded_mean, self.cascaded_factor
        factor = factor.reshape(*factor.shape[:2], factor.shape[2] * factor.shape[3])
        power: Array = np.vecdot(factor, factor).real.copy()
        if self.has_means:
            power += squared(mean).sum(1)
        return power


def group_members(elements: int, group_size: int) -> tuple[Array, Array]:
    """Each group's elements, (G, group_size), and which of them exist."""
    members = np.arange(group_count(elements, group_size) * group_size).reshape(-1, group_size)
    return np.where(members < elements, members, 0), members < elements


def _group_factors(bs_irs: Array, link: LinkPrior, group_size: int) -> Array:
    """H1[:, group]·C[group, group]^½ for each group: (K, G, M, group_size)."""
    if group_size == 1 and link.correlation is None and link.sight is None:
        deviations = link.deviations()[:, :, None, None]
        return np.asarray(np.multiply(deviations, bs_irs.T[:, :, None], order="C"))
    members, real = group_members(bs_irs.shape[1], group_size)
    columns, scale = (bs_irs[:, members] * real).transpose(1, 0, 2), np.ones(len(link.gain))
    if link.is_plain:  # Users who share a correlation share its roots.
        scale, link = np.sqrt(link.gain), LinkPrior(link.mean[:1], np.ones(1), link.correlation)
    if link.correlation is not None or not link.is_plain:
        blocks = link.covariance_within(members)
        stacked = blocks.reshape(-1, group_size, group_size)
        roots = np.sqrt(stacked.real) if group_size == 1 else Correlation(stacked).root
        columns = columns @ roots.reshape(blocks.shape)
    return np.asarray(np.multiply(scale[:, None, None, None], columns, order="C"))
