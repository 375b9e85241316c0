"""A local search over the discrete levels that an element can take."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.kernels import band, uplink
from linksim.kernels.jit import inner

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

    Max-min balances anew for each. The weighted rate keeps the dual `powers`, (F, K).
    """
    subbands, users, antennas, groups = cascaded.shape
    link, reflection = uplink.new_uplink(users, antennas), np.empty(groups, np.complex128)
    for group in range(groups):
        reflection[group] = levels[chosen[group]]
    channels = np.dot(cascaded.reshape(direct.size, groups), reflection).reshape(direct.shape)
    kept, tried = np.empty((subbands, users)), np.empty((subbands, users))
    values, parts = np.empty(subbands), np.empty(subbands)
    in_rates = len(weights) + len(shares) > 0
    for subband in range(subbands):
        for user in range(users):
            link.powers[user] = powers[subband, user] if len(weights) else 1 / users
            for antenna in range(antennas):
                channels[subband, user, antenna] += direct[subband, user, antenna]
                link.channels[user, antenna] = channels[subband, user, antenna]
        values[subband] = -math.inf
        if len(weights) or uplink.guess_powers(link):
            values[subband] = uplink.judge(link, weights, shares, _ACCURACY, values[subband])[0]
        for user in range(users):
            kept[subband, user] = link.powers[user]
    best, unchanged = band.pool(values, in_rates, parts), 0
    for turn in range(_MAX_PASSES * groups):
        group, unchanged = turn % groups, unchanged + 1
        origin = chosen[group]
        for move in range(len(moves)):
            level = (origin + moves[move]) % len(levels)
            change = levels[level] - reflection[group]
            to_beat = best if subbands == 1 else -math.inf  # The others may make up for one.
            for subband in range(subbands):
                for user in range(users):
                    link.powers[user] = kept[subband, user]
                    for antenna in range(antennas):
                        moved = cascaded[subband, user, antenna, group] * change
                        link.channels[user, antenna] = channels[subband, user, antenna] + moved
                values[subband] = uplink.judge(link, weights, shares, _ACCURACY, to_beat)[0]
                for user in range(users):
                    tried[subband, user] = link.powers[user]
            value = band.pool(values, in_rates, parts)
            if value > best + _MIN_GAIN:
                best, unchanged, kept, tried = value, 0, tried, kept
                chosen[group], reflection[group] = level, levels[level]
                _shift(channels, cascaded, group, change)
        if unchanged == groups:
            break


@inner
def _shift(channels: Array, cascaded: Array, group: int, change: complex) -> None:
    subbands, users, antennas = channels.shape
    for subband in range(subbands):
        for user in range(users):
            for antenna in range(antennas):
                channels[subband, user, antenna] += cascaded[subband, user, antenna, group] * change
