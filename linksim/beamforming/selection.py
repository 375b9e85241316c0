"""Which users a slot serves, and their precoder. Channels are scaled to unit power and noise."""

import numpy as np

from linksim.arrays import Array
from linksim.beamforming.precoder import EQUAL, climb_powers, optimal_precoder
from linksim.kernels.loading import kernels
from linksim.phy.subbands import each_subband, stacked

_ACCURACY = 1e-5
# The amplitude from which a user starts who did not help at equal powers.
_DOUBTFUL = 0.3


def largest_weights(weights: Array, waits: Array, most: int) -> Array:
    """Among equal weights, those who have waited longest go first."""
    users = np.flatnonzero(weights)
    if len(users) > most:
        users = np.sort(users[np.lexsort((-waits[users], -weights[users]))[:most]])
    return users


def greedy_users(channels: Array, weights: Array, most: int) -> tuple[Array, int]:
    """Users with weight, by what each adds to the weighted rate; and how many do best."""
    users = np.flatnonzero(weights)
    order = np.empty(min(most, len(users)), np.int64)
    best = kernels("choice").choose_users(
        stacked(channels.take(users, -2), 2), weights[users], order
    )
    return users[order], int(best)


def precoder_for_the_best(channels: Array, weights: Array, best: int) -> tuple[Array, ...]:
    """The sum rate's precoder and SINRs, from one ascent that starts with the first `best` users.

    The others may come in on the way.
    """

    def of_subband(own: Array) -> tuple[Array, ...]:
        powers = np.full(len(weights), _DOUBTFUL)
        powers[:best] = 1
        climb_powers(own, weights, powers, _ACCURACY)
        powers *= powers
        powers /= powers.sum()
        precoder, sinr = np.empty(own.shape[::-1], complex), np.empty(len(weights))
        served = kernels().precode(own, weights, EQUAL, powers, precoder, sinr)
        return (precoder, sinr) if served else optimal_precoder(own, weights)[:2]

    return each_subband(of_subband, channels)
