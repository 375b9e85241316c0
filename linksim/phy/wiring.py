"""How a reflection's entries join the waves that come to the elements to those that leave them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol, TypeAlias

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.phy.surface import cascade, sum_groups
from linksim.phy.training import Training

Users: TypeAlias = Array | slice


class LinkProcess(Protocol):
    def at(self, times_s: Array) -> Array:
        """(times, K, size)."""

    def projected(self, matrix: Array, times_s: Array) -> Array:
        """at(times_s) @ matrix, for a fraction of the cost."""


class Wiring(ABC):
    """User k's channel through the surface is H_1·Θ_k·h_2[k], and Θ_k is linear in the reflection.

    Estimators work on `columns`, (K, M, N), which are H_1·diag(h_2[k]), added up within groups.
    On a wide band, links have an axis F before their own, and after that of the time.
    """

    @abstractmethod
    def cascade(self, bs_irs: Array, irs_user: Array) -> Array:
        """(M, N) and (K, N) give the cascaded channel, (K, M, G)."""

    @abstractmethod
    def leaving(self, irs_user: Array, reflections: Array) -> Array:
        """Θ_k·h_2[k] at T instants: (T, K, N) and (T or 1, G) give (T, K, N)."""

    def through(self, link: LinkProcess, reflection: Array, beams: Array, times_s: Array) -> Array:
        """(T, K, K): `leaving` times `beams`, (N, K), for one reflection."""
        return self.leaving(link.at(times_s), reflection[None]) @ beams

    def leaving_together(self, irs_user: Array, amounts: Array, reflections: Array) -> Array:
        """(T, F, N): the sum over users of `leaving`, each with its part of `amounts`, (T, K)."""
        return self.leaving(amounts[:, None, None] @ irs_user, reflections)[:, :, 0]

    def of_elements(self, columns: Array) -> Array:
        """The cascaded channel from a column for each element, where files hold only those."""
        return self.spread(columns)

    def from_columns(self, columns: Array, bs_irs: Callable[[], Array]) -> Array:
        """The cascaded channel, (K, M, G)."""
        return self.spread(columns)

    @abstractmethod
    def spread(self, values: Array) -> Array:
        """Each column's value, (K, N) or (K, M, N), at the entry that it feeds, and else 0."""

    @abstractmethod
    def as_columns_see(self, training: Training) -> list[tuple[Users, Training]]:
        """The patterns that multiply the columns, for each set of users who see the same."""


@frozen
class Diagonal(Wiring):
    """Each element is on its own, and those of a group share an entry."""

    group_size: int = 1

    def cascade(self, bs_irs: Array, irs_user: Array) -> Array:
        return cascade(bs_irs, irs_user, self.group_size)

    def leaving(self, irs_user: Array, reflections: Array) -> Array:
        each = reflections.repeat(self.group_size, axis=1)[:, None, : irs_user.shape[-1]]
        leaving: Array = irs_user * _on_the_band(each, irs_user)
        return leaving

    def through(self, link: LinkProcess, reflection: Array, beams: Array, times_s: Array) -> Array:
        each = reflection.repeat(self.group_size)[: beams.shape[-2], None]
        return link.projected(each * beams, times_s)

    def of_elements(self, columns: Array) -> Array:
        return sum_groups(columns, self.group_size)

    def spread(self, values: Array) -> Array:
        return values

    def as_columns_see(self, training: Training) -> list[tuple[Users, Training]]:
        return [(slice(None), training)]


@frozen(eq=False)
class TwoSided(Wiring):
    """Each surface's entries are [r; t]. `behind`, (K, P), says who gets t."""

    behind: Array

    def cascade(self, bs_irs: Array, irs_user: Array) -> Array:
        return self.spread(cascade(bs_irs, irs_user, 1))

    def leaving(self, irs_user: Array, reflections: Array) -> Array:
        leaving: Array = irs_user * _on_the_band(_entries_for(reflections, self.behind), irs_user)
        return leaving

    def leaving_together(self, irs_user: Array, amounts: Array, reflections: Array) -> Array:
        return np.asarray(amounts[:, None, None] @ self.leaving(irs_user, reflections))[:, :, 0]

    def spread(self, values: Array) -> Array:
        users, surfaces = self.behind.shape
        sides = np.stack([~self.behind, self.behind], axis=2)[:, None, :, :, None]
        each = values.shape[-1] // surfaces
        both = values.reshape(*values.shape[:-3], users, -1, surfaces, 1, each) * sides
        return np.asarray(both.reshape(*values.shape[:-1], -1))

    def as_columns_see(self, training: Training) -> list[tuple[Users, Training]]:
        return [
            ((self.behind == sides).all(1), _seen_from(sides, training))
            for sides in dict.fromkeys(map(tuple, self.behind.tolist()))
        ]


def _on_the_band(entries: Array, irs_user: Array) -> Array:
    """All subbands see the same entries, (T, K or 1, N)."""
    return entries if irs_user.ndim == 3 else entries[:, None]


def _entries_for(reflections: Array, behind: Array) -> Array:
    """(T, G) and (K, P) give each user's r or t: (T, K, N)."""
    sides = reflections.reshape(len(reflections), 1, behind.shape[1], 2, -1)
    chosen = np.where(behind[:, :, None], sides[:, :, :, 1], sides[:, :, :, 0])
    return chosen.reshape(len(reflections), len(behind), -1)


@lru_cache(maxsize=4)  # A training keeps its factorised inverse from drop to drop.
def _seen_from(sides: tuple[bool, ...], training: Training) -> Training:
    return Training(_entries_for(training.patterns, np.array([sides]))[:, 0])
