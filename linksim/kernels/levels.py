"""A local search over the discrete levels that an element can take."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.kernels import surface, uplink

_MAX_PASSES = 20
_ACCURACY = 1e-4
_MIN_GAIN = 1e-7


def search_levels(
    direct: Array,
    cascaded: Array,
    weights: Array,
    shares: Array,
    levels: Array,
    powers: Array,
    moves: Array,
    chosen: Array,
) -> None:
    """Shift one of the `chosen` levels at a time by one of `moves`, until none helps.

    Max-min balances anew for each. The weighted rate keeps the dual `powers`.
    """
    users, antennas, groups = cascaded.shape
    link, reflection = uplink.new_uplink(users, antennas), np.empty(groups, np.complex128)
    channels = np.empty((users, antennas), np.complex128)
    for group in range(groups):
        reflection[group] = levels[chosen[group]]
    surface.combine(direct, cascaded.reshape(users * antennas, groups), reflection, channels)
    for user in range(users):
        for antenna in range(antennas):
            link.channels[user, antenna] = channels[user, antenna]
        link.powers[user] = powers[user] if len(weights) else 1 / users
    best = -math.inf
    if len(weights) or uplink.guess_powers(link):
        best = uplink.judge(link, weights, shares, _ACCURACY, best)[0]
    kept, unchanged = link.powers.copy(), 0
    for turn in range(_MAX_PASSES * groups):
        group, unchanged = turn % groups, unchanged + 1
        origin = chosen[group]
        for move in range(len(moves)):
            level = (origin + moves[move]) % len(levels)
            change = levels[level] - reflection[group]
            for user in range(users):
                link.powers[user] = kept[user]
                for antenna in range(antennas):
                    moved = cascaded[user, antenna, group] * change
                    link.channels[user, antenna] = channels[user, antenna] + moved
            value = uplink.judge(link, weights, shares, _ACCURACY, best)[0]
            if value > best + _MIN_GAIN:
                best, unchanged = value, 0
                chosen[group], reflection[group] = level, levels[level]
                for user in range(users):
                    kept[user] = link.powers[user]
                    for antenna in range(antennas):
                        channels[user, antenna] = link.channels[user, antenna]
        if unchanged == groups:
            break
