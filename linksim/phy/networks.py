"""The wiring of a beyond-diagonal surface: networks of neighbouring elements."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from attrs import frozen

from linksim.arrays import Array, squared
from linksim.errors import ProtocolMistake
from linksim.phy.surface import cascade
from linksim.phy.training import Training
from linksim.phy.wiring import Users, Wiring


@frozen(slots=False)
class Networks(Wiring):
    """`count` symmetric matrices of `size` elements. The entries are their upper triangles."""

    count: int
    size: int

    @cached_property
    def triangle(self) -> tuple[Array, Array]:
        """The row and the column of each entry within a network."""
        rows, columns = np.triu_indices(self.size)
        return rows, columns

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The two elements that each entry joins."""
        firsts = self.size * np.arange(self.count)[:, None]
        return (firsts + self.triangle[0]).ravel(), (firsts + self.triangle[1]).ravel()

    @cached_property
    def diagonal(self) -> Array:
        return np.flatnonzero(self.ends[0] == self.ends[1])

    @cached_property
    def _places(self) -> Array:
        """(size, size): which entry stands at each place of a matrix."""
        places = np.empty((self.size, self.size), int)
        places[self.triangle] = places.T[self.triangle] = np.arange(len(self.triangle[0]))
        return places

    def matrices(self, entries: Array) -> Array:
        """(..., G) gives (..., count, size, size)."""
        return entries.reshape(*entries.shape[:-1], self.count, -1).take(self._places, axis=-1)

    def entries(self, matrices: Array) -> Array:
        return matrices[..., self.triangle[0], self.triangle[1]].reshape(*matrices.shape[:-3], -1)

    def cascade(self, bs_irs: Array, irs_user: Array) -> Array:
        first, second = self.ends
        cascaded = cascade(bs_irs[..., first], irs_user[..., second], 1)
        cascaded += cascade(bs_irs[..., second] * (first != second), irs_user[..., first], 1)
        return np.asarray(cascaded)

    def leaving(self, irs_user: Array, reflections: Array) -> Array:
        arriving = irs_user.reshape(len(irs_user), -1, self.count, self.size).swapaxes(1, 2)
        leaving: Array = arriving @ self.matrices(reflections)
        return leaving.swapaxes(1, 2).reshape(irs_user.shape)

    def from_columns(self, columns: Array, bs_irs: Callable[[], Array]) -> Array:
        """The diagonal keeps the columns as they are, so that it is estimated as a passive one."""
        cascaded = self.cascade(bs_irs(), irs_user_of(columns, bs_irs()))
        cascaded[..., self.diagonal] = columns
        return cascaded

    def spread(self, values: Array) -> Array:
        spread = np.zeros((*values.shape[:-1], len(self.ends[0])), values.dtype)
        spread[..., self.diagonal] = values
        return spread

    def as_columns_see(self, training: Training) -> list[tuple[Users, Training]]:
        return [(slice(None), _diagonal_of(self, training))]


def irs_user_of(columns: Array, bs_irs: Array) -> Array:
    """The h_2, (K, N), that best explains the columns H_1·diag(h_2)."""
    link = bs_irs[..., None, :, :]
    strength = squared(link).sum(-2)
    return np.asarray((link.conj() * columns).sum(-2) / np.where(strength > 0, strength, np.inf))


@lru_cache(maxsize=2)  # A training keeps its factorised inverse from drop to drop.
def _diagonal_of(networks: Networks, training: Training) -> Training:
    diagonal = np.ascontiguousarray(training.patterns[:, networks.diagonal])
    if np.count_nonzero(diagonal) < np.count_nonzero(training.patterns):
        raise ProtocolMistake(
            "the built-in estimators need diagonal patterns on a 'beyond-diagonal' surface; for "
            "others, give your own estimator to bs.estimate"
        )
    return Training(diagonal)
