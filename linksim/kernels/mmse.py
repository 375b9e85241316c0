"""The loops of phy.estimators.PerElementMmse, which works in the direct link's eigenbasis."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.kernels.linear import adjoint, multiply, power


def whiten_factors(
    factors: Array,
    values: Array,
    unrotate: Array,
    gains: Array,
    noises: Array,
    shrink: Array,
    deviation: Array,
    whitened: Array,
    strength: Array,
) -> None:
    """Fill in the last four. `factors` and `whitened` are (K, G, R, M).

    `unrotate` has the eigenvectors as rows, for one user or each. Row 0 of `noises` is the direct
    link's variance; row g + 1 has column g's |coupling|² and its independent variance. Each row of
    `whitened` is scaled to a norm of 1, and `strength` gets the squared norm that it had.
    """
    users, groups, rank, antennas = factors.shape
    rows = np.empty((groups * rank, antennas), np.complex128)
    basis, rotated = (
        np.empty((antennas, antennas), np.complex128),
        np.empty(rows.shape, np.complex128),
    )
    for user in range(users):
        own = user % len(values)
        for antenna in range(antennas):
            signal = gains[user] * values[own, antenna]
            shrink[user, antenna] = signal / (signal + noises[0, 1])
            for other in range(antennas if user == own else 0):
                basis[antenna, other] = unrotate[own, antenna, other]
        for row in range(len(rows)):
            for antenna in range(antennas):
                rows[row, antenna] = factors[user, row // rank, row % rank, antenna]
        if groups:
            multiply(rows, adjoint(basis), rotated)
        for row in range(len(rows)):
            group, norm = row // rank, 0.0
            for antenna in range(antennas):
                left_over = noises[group + 1, 0] * shrink[user, antenna] * noises[0, 1]
                deviation[user, group, antenna] = math.sqrt(left_over + noises[group + 1, 1])
                rotated[row, antenna] *= 1 / deviation[user, group, antenna]
                norm += power(rotated[row, antenna])
            strength[user, group, row % rank] = norm
            scale = 1 / math.sqrt(norm) if norm else 0.0
            for antenna in range(antennas):
                whitened[user, group, row % rank, antenna] = rotated[row, antenna] * scale


def shrink_estimates(
    solved: Array,
    unrotate: Array,
    shrink: Array,
    coupling: Array,
    modes: Array,
    strength: Array,
    deviation: Array,
    direct: Array,
    cascaded: Array,
) -> None:
    """From least-squares estimates, (K, G + 1, M), fill in `direct` and `cascaded`."""
    users, groups, rank, antennas = modes.shape
    rows, basis = (
        np.empty((groups + 1, antennas), np.complex128),
        np.empty((antennas, antennas), np.complex128),
    )
    rotated = np.empty(rows.shape, np.complex128)
    for user in range(users):
        for antenna in range(antennas):
            for other in range(antennas if user < len(unrotate) else 0):
                basis[antenna, other] = unrotate[user, antenna, other]
            for row in range(groups + 1):
                rows[row, antenna] = solved[user, row, antenna]
        multiply(rows, adjoint(basis), rotated)
        for group in range(groups):
            for antenna in range(antennas):
                direct_noise = rotated[0, antenna] * (1 - shrink[user, antenna])
                rotated[group + 1, antenna] -= coupling[group] * direct_noise
                rotated[group + 1, antenna] *= 1 / deviation[user, group, antenna]
                rows[group + 1, antenna] = 0
            for mode in range(rank):
                amount = 0j
                for antenna in range(antennas):
                    amount += (
                        modes[user, group, mode, antenna].conjugate() * rotated[group + 1, antenna]
                    )
                amount *= strength[user, group, mode] / (1 + strength[user, group, mode])
                for antenna in range(antennas):
                    coloured = modes[user, group, mode, antenna] * deviation[user, group, antenna]
                    rows[group + 1, antenna] += amount * coloured
        for antenna in range(antennas):
            rows[0, antenna] = rotated[0, antenna] * shrink[user, antenna]
        multiply(rows, basis, rotated)
        for antenna in range(antennas):
            direct[user, antenna] = rotated[0, antenna]
            for group in range(groups):
                cascaded[user, antenna, group] = rotated[group + 1, antenna]
