"""Choosing a slot's users greedily, by their weighted rate in the dual uplink at equal powers."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.kernels import linear
from linksim.kernels.jit import inlined


def choose_users(channels: Array, weights: Array, order: Array) -> int:
    """Fill `order` with users, each the best addition to those before. Gives how many do best.

    `channels` are (F, K, M), and the rate is summed over the subbands.
    """
    (subbands, users, antennas), most = channels.shape, len(order)
    overlaps, rates = np.empty((subbands, most, users), np.complex128), np.zeros(users)
    strengths, best_count, best_rate = np.zeros((subbands, users)), 1, -1.0
    for subband in range(subbands):
        for user in range(users):
            for antenna in range(antennas):
                strengths[subband, user] += linear.power(channels[subband, user, antenna])
    for count in range(most):
        for subband in range(subbands):
            _add_rates(overlaps[subband], strengths[subband], weights, order[:count], rates)
        chosen = -1
        for user in range(users):
            if strengths[0, user] >= 0 and (chosen < 0 or rates[user] > rates[chosen]):
                chosen = user
        if rates[chosen] > best_rate:
            best_count, best_rate = count + 1, rates[chosen]
        order[count] = chosen
        for subband in range(subbands):
            own, strengths[subband, chosen] = channels[subband], -1.0
            for user in range(users):
                total = 0j
                for antenna in range(antennas):
                    total += own[chosen, antenna].conjugate() * own[user, antenna]
                overlaps[subband, count, user], rates[user] = total, 0
    return best_count


@inlined
def _add_rates(
    overlaps: Array, strengths: Array, weights: Array, chosen: Array, rates: Array
) -> None:
    """A subband's weighted rate with each further user. Those `chosen` have a negative strength.

    With E the inverse of I + the chosen users' Gram matrix, user k's rate is −log E[k, k]. A
    further user changes that by a Schur complement.
    """
    count = len(chosen)
    power, errors = 1 / (count + 1), np.empty((count, count), np.complex128)
    pulled = np.empty(count, np.complex128)
    for row in range(count):
        for column in range(count):
            errors[row, column] = power * overlaps[row, chosen[column]] + (row == column)
    linear.invert(errors)
    for user in range(len(rates)):
        if strengths[user] < 0:
            continue
        schur = 1 + power * strengths[user]
        for row in range(count):
            total = 0j
            for column in range(count):
                total += errors[row, column] * overlaps[column, user]
            pulled[row] = power * total
            schur -= power * (overlaps[row, user].conjugate() * pulled[row]).real
        schur = max(schur, 1.0)
        rates[user] += weights[user] * math.log(schur)
        for row in range(count):
            error = errors[row, row].real + linear.power(pulled[row]) / schur
            rates[user] -= weights[chosen[row]] * math.log(min(max(error, 1e-300), 1.0))
