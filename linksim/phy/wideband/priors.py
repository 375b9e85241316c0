"""The channels' first and second moments over a wide band."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import frozen

from linksim.arrays import Array, adjoint, squared
from linksim.phy.correlation import Correlation
from linksim.phy.priors import group_members
from linksim.phy.surface import cascade


class Part(NamedTuple):
    """One random part of a link, with its own Z, (q, L), of independent CN(0, 1) entries.

    For user k in subband f it is weights[f, k] * (root[k] @ Z @ spectrum[k, f]).

    spectrum: (K or 1, F, L), with orthogonal columns. weights: (F, K, size).
    root: (K or 1, size, q), or None for the identity.
    """

    spectrum: Array
    weights: Array
    root: Array | None

    def shape(self) -> Array:
        """(K or 1, size, size): the covariance in space, before the weights."""
        identity = np.eye(self.weights.shape[2])[None]
        return identity if self.root is None else np.asarray(self.root @ adjoint(self.root))

    def deviations(self) -> Array:
        """(F, K, size): the weights, with the power that `root` gives each entry."""
        return self.weights * (1 if self.root is None else np.linalg.norm(self.root, axis=2))


class Term(NamedTuple):
    """A part as an estimator takes it: in subband f it is factor[f] @ Z @ spectrum[f].

    factor: (..., F, rows, q). spectrum: (..., F, L).
    """

    factor: Array
    spectrum: Array


@frozen(eq=False)
class WideLinkPrior:
    """A link is its `mean`, (F, K, size), and the sum of its `parts`."""

    mean: Array
    parts: tuple[Part, ...]

    def covariance(self) -> Array:
        """Within each subband: (F, K, size, size)."""
        total = np.zeros((*self.mean.shape, self.mean.shape[2]), complex)
        for part in self.parts:
            weights = part.weights * np.linalg.norm(part.spectrum, axis=2).T[..., None]
            total += weights[..., None] * weights[..., None, :].conj() * part.shape()
        return total

    def powers(self) -> Array:
        """(F, K, size)."""
        each = (
            squared(p.deviations()) * squared(p.spectrum).sum(2).T[..., None] for p in self.parts
        )
        return np.asarray(sum(each, squared(self.mean)))

    def plus(self, covariance: Array) -> "WideLinkPrior":
        """With a further random part, (K, size, size), that has the delays of the first one."""
        spectrum, weights, _ = self.parts[0]
        added = Part(spectrum, np.exp(1j * np.angle(weights)), Correlation(covariance).root)
        return WideLinkPrior(self.mean, (*self.parts, added))

    def scaled(self, factors: Array) -> "WideLinkPrior":
        """With each user's random power so many times as large."""
        by = np.sqrt(factors)[:, None]
        return WideLinkPrior(
            self.mean, tuple(p._replace(weights=p.weights * by) for p in self.parts)
        )

    def random_power(self) -> Array:
        """(K,): the band's mean of E‖link − mean‖²."""
        return np.asarray((self.powers() - squared(self.mean)).mean(0).sum(1))

    def terms(self, users: slice = slice(None)) -> list[Term]:
        """With the users as their first axis."""

        def theirs(array: Array) -> Array:
            return array[users] if len(array) > 1 else array

        terms = []
        for spectrum, weights, root in self.parts:
            shape = np.eye(weights.shape[2]) if root is None else theirs(root)[:, None]
            terms.append(Term(weights.swapaxes(0, 1)[users, ..., None] * shape, theirs(spectrum)))
        return terms


@frozen(eq=False, slots=False)
class WidePrior:
    """`bs_irs` is (F, M, N). Where files hide it and `irs_user`, the K·G `columns` stand in."""

    direct: WideLinkPrior
    bs_irs: Array | None
    irs_user: WideLinkPrior | None
    group_size: int
    columns: WideLinkPrior | None = None

    @cached_property
    def cascaded_mean(self) -> Array:
        """(F, K, M, G)."""
        if self.columns is not None:
            subbands, users, antennas = self.direct.mean.shape
            return self.columns.mean.reshape(subbands, users, -1, antennas).mT
        assert self.bs_irs is not None and self.irs_user is not None
        return cascade(self.bs_irs, self.irs_user.mean, self.group_size)

    def with_links(
        self, direct: WideLinkPrior, irs_user: WideLinkPrior, group_size: int
    ) -> "WidePrior":
        return WidePrior(direct, self.bs_irs, irs_user, group_size)

    def cascaded_power(self) -> Array:
        """(F, K, N), of each element's column."""
        assert self.bs_irs is not None and self.irs_user is not None
        return np.asarray(squared(self.bs_irs).sum(1)[:, None] * self.irs_user.powers())

    def column_terms(self) -> list[Term]:
        """Of each user's and group's cascaded column, which are their first two axes."""
        users = self.direct.mean.shape[1]
        if self.columns is not None:
            return [
                Term(
                    *(array.reshape(min(len(array), users), -1, *array.shape[1:]) for array in term)
                )
                for term in self.columns.terms()
            ]
        assert self.bs_irs is not None and self.irs_user is not None
        members, real = group_members(self.bs_irs.shape[2], self.group_size)
        columns, terms = (self.bs_irs[..., members] * real).transpose(2, 0, 1, 3), []
        for spectrum, weights, root in self.irs_user.parts:
            factor = columns * weights[..., members].transpose(1, 2, 0, 3)[..., None, :]
            if root is not None:
                within = root[:, members] @ adjoint(root[:, members])
                roots = Correlation(within.reshape(-1, *within.shape[2:])).root
                factor = factor @ roots.reshape(within.shape)[:, :, None]
            terms.append(Term(factor, spectrum[:, None]))
        return terms
