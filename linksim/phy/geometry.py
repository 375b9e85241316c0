"""Where arrays lie in space, and the paper's high-rank link from the BS to the IRS."""

from functools import cached_property, lru_cache

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.kernels.loading import kernels
from linksim.phy.surface import sum_groups


@frozen(eq=False, slots=False)
class Panels:
    """P flat arrays of one design: the BS's antennas, or the surfaces.

    centres: (P, 3), in metres. normals: (P, 3), of unit length.
    offsets: (n, 2), as `element_offsets` gives them.
    mirrored: for all or for each, whether columns run from right to left, seen from the front.
    """

    centres: Array
    normals: Array
    offsets: Array
    mirrored: Array | bool = False

    @cached_property
    def axes(self) -> Array:
        """(P, 2, 3): where columns and rows count toward. On a ceiling, columns follow x."""
        across = np.cross([0.0, 0.0, 1.0], self.normals)
        length = np.linalg.norm(across, axis=1, keepdims=True)
        across = np.where(length > 0, across / np.where(length > 0, length, 1), [1.0, 0.0, 0.0])
        columns = np.where(np.reshape(self.mirrored, (-1, 1)), -across, across)
        return np.stack([columns, np.cross(self.normals, across)], 1)

    @cached_property
    def places(self) -> Array:
        """(P, n, 3): each element from its array's centre, in wavelengths."""
        return np.asarray((self.offsets - self.offsets.max(0, initial=0) / 2) @ self.axes)

    @cached_property
    def radius(self) -> float:
        """From the centre to the farthest element, in wavelengths."""
        return float(np.hypot(*self.offsets.max(0, initial=0))) / 2

    def directions(self, targets: Array) -> tuple[Array, Array]:
        """Distances, (..., P), and unit vectors, (..., P, 3). A target on a centre has none."""
        offsets = targets[..., None, :] - self.centres
        distances = np.sqrt(np.vecdot(offsets, offsets))
        return distances, offsets / np.maximum(distances, 1e-300)[..., None]

    def cosines(self, directions: Array) -> Array:
        """(..., P, 2): how far each direction runs along the columns and along the rows."""
        return np.asarray(np.vecdot(directions[..., None, :], self.axes))

    def steering(self, cosines: Array, group_size: int) -> Array:
        """The phases that make up for these direction cosines, (..., P, 2): (..., groups)."""
        response = np.exp(cosines.dot(self.offsets.T) * (-2j * np.pi))
        grouped = sum_groups(response.reshape(*cosines.shape[:-2], -1), group_size)
        return np.asarray(np.arctan2(grouped.imag, grouped.real))


@lru_cache(maxsize=8)
def element_offsets(count: int, spacing: float, rows: int = 1) -> Array:
    """Each element's (horizontal, vertical) place in wavelengths, row by row: (count, 2)."""
    row, column = np.divmod(np.arange(count), max(count // rows, 1))
    offsets: Array = spacing * np.column_stack([column, row])
    offsets.flags.writeable = False
    return offsets


def high_rank_link(antennas: Array, elements: Array, draws: Array) -> Array:
    """Unit-modulus (M, N), with a departure angle per element and an arrival angle per antenna.

    Elevations are U[0, π] and azimuths U[0, 2π], from uniform `draws`, (M + N, 2). The elements'
    come last, so that a larger surface extends a smaller one.
    """
    link = np.empty((len(antennas), len(elements)), dtype=complex)
    kernels().high_rank_link(antennas, elements, draws, link)
    return link
