"""Where a drop's users start, and where they go."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from linksim.arrays import Array, Rng
from linksim.scenario import places
from linksim.scenario.schema import Users
from linksim.world.streams import Purpose


class UserPositions:
    """`start` and `velocity` are (K, 3), in SI units. Users who stay have no velocity."""

    def __init__(self, users: Users, stream: Callable[[Purpose], Rng]) -> None:
        if users.positions:
            self.start = places.in_space(users.positions)
        else:
            (corner, floor, height), rng = _box(users), stream(Purpose.POSITIONS)
            self.start = corner + rng.random((users.count, 2)).dot(floor)
            if height:
                self.start[:, 2] += height * rng.random(users.count)
        self.velocity: Array | None = None
        if users.speed:
            headings = 2 * np.pi * stream(Purpose.HEADINGS).random(users.count)
            if users.heading is not None:
                headings[:] = users.heading
            ways = np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
            self.velocity = users.speed * ways

    def at(self, time_s: float) -> Array:
        return self.start if self.velocity is None else self.start + time_s * self.velocity


@lru_cache(maxsize=4)
def _box(users: Users) -> tuple[Array, Array, float]:
    """The region's corner, the two edges of its floor as rows, and its height."""
    corner, far_corner = places.region(users)
    edges = np.diag(far_corner - corner)
    return corner, edges[:2], float(edges[2, 2])
