"""Choosing a slot's users greedily, by their weighted rate in the dual uplink at equal powers."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.kernels import linear


def choose_users(channels: Array, weights: Array, order: Array) -> int:
    """Fill `order` with users, each the best addition to those before. Gives how many do best.

    With E the inverse of I + the chosen users' Gram matrix, user k's rate is −log E[k, k]. A
    further user changes that by a Schur complement.
    """
    users, antennas, most = len(channels), channels.shape[1], len(order)
    overlaps, pulled = np.empty((most, users), np.complex128), np.empty(most, np.complex128)
    strengths, best_count, best_rate = np.zeros(users), 1, -1.0
    for user in range(users):
        for antenna in range(antennas):
            strengths[user] += linear.power(channels[user, antenna])
    for count in range(most):
        power, errors = 1 / (count + 1), np.empty((count, count), np.complex128)
        for row in range(count):
            for column in range(count):
                errors[row, column] = power * overlaps[row, order[column]] + (row == column)
        linear.invert(errors)
        highest, chosen = -math.inf, -1
        for user in range(users):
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
            rate = weights[user] * math.log(schur)
            for row in range(count):
                error = errors[row, row].real + linear.power(pulled[row]) / schur
                rate -= weights[order[row]] * math.log(min(max(error, 1e-300), 1.0))
            if rate > highest or chosen < 0:
                highest, chosen = rate, user
        order[count], strengths[chosen] = chosen, -1.0
        if highest > best_rate:
            best_count, best_rate = count + 1, highest
        for user in range(users):
            total = 0j
            for antenna in range(antennas):
                total += channels[chosen, antenna].conjugate() * channels[user, antenna]
            overlaps[count, user] = total
    return best_count
