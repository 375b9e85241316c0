"""A scenario's places as arrays in three dimensions. A missing height is 0."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from linksim.arrays import Array
from linksim.phy.geometry import Panels, element_offsets
from linksim.phy.path_loss import LIGHT_SPEED
from linksim.scenario.schema import BaseStation, Channel, Irs, Settings, Users
from linksim.scenario.values.kinds import Point, Points

LINKS = ("direct", "bs_irs", "irs_user")


def in_space(points: Iterable[Point]) -> Array:
    return np.array([(*point, 0.0)[:3] for point in points])


def _unit(directions: Iterable[Point]) -> Array:
    vectors = in_space(directions)
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def wavelength(channel: Channel) -> float | None:
    return LIGHT_SPEED / channel.carrier if channel.carrier else None


def antennas(bs: BaseStation) -> Panels:
    normal = _unit([bs.facing or (0, -1)])
    return Panels(in_space([bs.position]), normal, element_offsets(bs.antennas, bs.spacing))


def surface_positions(irs: Irs) -> Points:
    """With no elements, there is only one to speak of."""
    return (irs.positions or (irs.position,))[: None if irs.elements else 1]


def facings(irs: Irs) -> Points:
    """As they were given: none, one, or one for each surface."""
    given: Any = irs.facing or ()
    return given if not given or isinstance(given[0], tuple) else (given,)


def surfaces(irs: Irs, bs: BaseStation) -> Panels:
    centres = in_space(surface_positions(irs))
    offsets = element_offsets(irs.elements, irs.spacing, irs.rows)
    if irs.facing:
        return Panels(centres, np.resize(_unit(facings(irs)), centres.shape), offsets, True)
    # Along x, on whichever side the BS is, and numbered as if they faced -y.
    normals = _unit((0, 1 if bs.position[1] > y else -1) for y in centres[:, 1])
    return Panels(centres, normals, offsets, normals[:, 1] < 0)


def region(users: Users) -> Array:
    """(2, 3): its lowest and its highest corner."""
    return np.array([*users.region, (users.height or 0.0,) * 2][:3]).T


def user_spots(users: Users, counts: tuple[int, int, int]) -> Array:
    """The users' positions, or else a grid over their region with `counts` along each axis."""
    if users.positions:
        return in_space(users.positions)
    low, high = region(users)
    along = np.meshgrid(*((np.arange(count) + 0.5) / count for count in counts))
    return np.asarray(low + (high - low) * np.stack(along, -1).reshape(-1, 3))


def cell_offsets(settings: Settings) -> Array:
    """(L, 3), with that of cell 0 first."""
    return in_space([(0.0, 0.0), *(settings.cells.offsets or ())])


def has_heights(settings: Settings) -> bool:
    """Whether the users were given any."""
    users = settings.users
    if cell_offsets(settings)[:, 2].any():
        return True
    if users.positions:
        return any(len(position) == 3 for position in users.positions)
    return users.height is not None or len(users.region) == 3
