"""Arrays over a band. On a wide band they have a first axis F, and on a flat one they have none.

So code indexes them from the end, and a kernel takes a flat band as F = 1.
"""

from collections.abc import Callable

import numpy as np

from linksim.arrays import Array, energy


def stacked(array: Array, flat_axes: int) -> Array:
    """With the axis F, which is of length 1 on a flat band."""
    return array if array.ndim > flat_axes else array[None]


def band_mean(array: Array, flat_axes: int) -> Array:
    return array.mean(0) if array.ndim > flat_axes else array


def effective_sinr(sinr: Array) -> Array:
    """(K,): the SINR at which a flat band would have each user's mean rate."""
    if sinr.ndim == 1:
        return sinr
    return np.asarray(
        sinr[0] if len(sinr) == 1 else np.expm1(np.add.reduce(np.log1p(sinr)) / len(sinr))
    )


def highest_power(precoder: Array) -> float:
    """Of any one subband."""
    if precoder.ndim == 2:
        return energy(precoder)
    rows = precoder.reshape(len(precoder), -1)
    return float(np.vecdot(rows, rows).real.max())


def has_channel(direct: Array, cascaded: Array | None = None) -> Array:
    """(K,): who has one, in any subband."""
    # Reducing the long axis F first is many times faster.
    found = (direct if direct.ndim == 2 else (direct != 0).any(0)).any(-1)
    if cascaded is not None:
        found = found | stacked(cascaded, 3).any((0, 2, 3))
    return np.asarray(found)


def each_subband(
    solve: Callable[..., tuple[Array, ...]], channels: Array, *others: Array
) -> tuple[Array, ...]:
    """What `solve` gives for each subband's channels, (K, M), and its part of the `others`."""
    if channels.ndim == 2:
        return solve(channels, *others)
    return tuple(map(np.array, zip(*map(solve, channels, *others), strict=True)))
