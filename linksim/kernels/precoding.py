"""The optimal precoder of either objective, from the dual uplink."""

import math

from linksim.arrays import Array
from linksim.kernels import linear, uplink
from linksim.kernels.jit import inlined
from linksim.kernels.linear import power
from linksim.kernels.uplink import Uplink

_ACCURACY = 1e-10
# A user who adds less than this share of the weighted rate is switched off.
_NEGLIGIBLE = 1e-6


def precode(
    channels: Array, weights: Array, shares: Array, powers: Array, precoder: Array, sinr: Array
) -> bool:
    """Fill in `precoder`, (M, K) with a norm of 1, and `sinr`. False if a user has no channel.

    With no `weights` it equalises the SINRs, or makes the rates follow `shares`. With them, it
    gives the SINRs of the dual `powers`. Either way, `powers` ends up with the ones that it used.
    """
    users, antennas = channels.shape
    link = uplink.new_uplink(users, antennas)
    for user in range(users):
        for antenna in range(antennas):
            link.channels[user, antenna] = channels[user, antenna]
    if not uplink.guess_powers(link):
        return False
    for user in range(len(weights)):
        link.powers[user] = powers[user]
    value, careful = uplink.judge(link, weights, shares, _ACCURACY, -math.inf)
    if len(weights):
        careful = _switch_off(link, weights, shares, math.exp(value))
    if not careful:
        uplink.mix(link.errors, link.scaled, link.beams)
    largest = norm = 0.0
    for user in range(users):
        largest, powers[user] = max(largest, link.multipliers[user]), link.powers[user]
    for user in range(users):
        root = math.sqrt(max(link.multipliers[user] / largest, 0.0))
        for antenna in range(antennas):
            link.beams[user, antenna] *= root
            norm += power(link.beams[user, antenna])
    for user in range(users):
        for antenna in range(antennas):
            precoder[antenna, user] = link.beams[user, antenna] * (1 / math.sqrt(norm))
    linear.multiply(link.beams, linear.adjoint(link.channels), link.gram)
    for user in range(users):
        disturbance = norm
        for other in range(users):
            disturbance += power(link.gram[other, user]) if other != user else 0.0
        sinr[user] = power(link.gram[user, user]) / disturbance
    return True


@inlined
def _switch_off(link: Uplink, weights: Array, shares: Array, weighted_rate: float) -> bool:
    for user in range(len(weights)):
        if weights[user] * uplink.user_rate(link, user) < _NEGLIGIBLE * weighted_rate:
            link.powers[user] = 0
    careful = uplink.judge(link, weights, shares, _ACCURACY, -math.inf)[1]
    uplink.fill_jacobian(link, careful)
    uplink.find_multipliers(link.jacobian, link.powers, link.slope, link.multipliers)
    return careful
