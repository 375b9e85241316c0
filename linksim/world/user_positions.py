"""Where a drop's users start, and where they go."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from linksim.arrays import Array, Rng
from linksim.scenario import places
from linksim.scenario.schema import Users
from linksim.world.streams import Purpose


class UserPositions(NamedTuple):
    """`start` and `velocity` are (K, 3), in SI units. Users who stay have no velocity."""

    start: Array
    velocity: Array | None

    @classmethod
    def drawn(cls, users: Users, stream: Callable[[Purpose], Rng]) -> "UserPositions":
        if users.positions:
            start = places.in_space(users.positions)
        else:
            (corner, floor, height), rng = _box(users), stream(Purpose.POSITIONS)
            start = corner + rng.random((users.count, 2)).dot(floor)
            if height:
                start[:, 2] += height * rng.random(users.count)
        if not users.speed:
            return cls(start, None)
        headings = 2 * np.pi * stream(Purpose.HEADINGS).random(users.count)
        if users.heading is not None:
            headings[:] = users.heading
        ways = np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
        return cls(start, users.speed * ways)

    def at(self, time_s: float) -> Array:
        return self.start if self.velocity is None else self.start + time_s * self.velocity


@lru_cache(maxsize=4)
def _box(users: Users) -> tuple[Array, Array, float]:
    """The region's corner, the two edges of its floor as rows, and its height."""
    corner, far_corner = places.region(users)
    edges = np.diag(far_corner - corner)
    return corner, edges[:2], float(edges[2, 2])
