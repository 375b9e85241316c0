"""Path loss, array responses and the line-of-sight link from the BS to the IRS.

Both arrays lie along the x axis; a planar surface stacks its rows vertically.
"""

import numpy as np

from linksim.arrays import Array, Rng


def path_gain(distance_m: Array, gain_at_1m_db: float, exponent: float) -> Array:
    """10^(gain/10) / distance^exponent. The law holds from 1 m, so nearer counts as 1 m."""
    gain: Array = 10 ** (gain_at_1m_db / 10) / np.maximum(distance_m, 1.0) ** exponent
    return gain


def bearings(origin: Array, targets: Array) -> tuple[Array, Array]:
    """Each target's distance and direction cosine. One on the origin counts as broadside."""
    offsets = targets - origin
    distance = np.hypot(offsets[:, 0], offsets[:, 1])
    return distance, offsets[:, 0] / np.maximum(distance, 1e-300)


def element_offsets(count: int, spacing: float, rows: int = 1) -> Array:
    """Each element's (horizontal, vertical) place in wavelengths, row by row: (count, 2)."""
    row, column = np.divmod(np.arange(count), max(count // rows, 1))
    offsets: Array = spacing * np.column_stack([column, row])
    return offsets


def steering(offsets: Array, cosines: Array) -> Array:
    """exp(j2π·x·u) for each direction cosine u in the horizontal plane: (directions, count)."""
    response: Array = np.exp(2j * np.pi * cosines[:, None] * offsets[:, 0])
    return response


def rank_one_link(antennas: Array, elements: Array, cosine: Array) -> Array:
    """a·bᴴ, (M, N), for an IRS that the BS sees at the direction cosine `cosine`, (1,)."""
    link: Array = steering(antennas, cosine).T * steering(elements, -cosine).conj()
    return link


def high_rank_link(antennas: Array, elements: Array, rng: Rng) -> Array:
    """Unit-modulus (M, N), with a departure angle per element and an arrival angle per antenna.

    Elevations are U[0, π] and azimuths U[0, 2π]. The elements draw last, so that a larger
    surface extends a smaller one.
    """
    count = len(antennas)
    elevation, azimuth = (rng.random((count + len(elements), 2)) * (np.pi, 2 * np.pi)).T
    across = np.sin(elevation) * np.sin(azimuth)
    cycles = (
        antennas[:, :1] * across[count:]
        + across[:count, None] * elements[:, 0]
        + np.cos(elevation[:count, None]) * elements[:, 1]
    )
    link: Array = np.exp(2j * np.pi * cycles)
    return link
