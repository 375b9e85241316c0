"""What happens on the air: links and their fading, SINRs, bit errors, and an estimate's error."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.kernels import linear
from linksim.kernels.linear import power

_ROOT_HALF = math.sqrt(0.5)
# Rounding adds up over a run of products.
_LONGEST_RUN = 128


def find_sinr(gains: Array, sinr: Array) -> None:
    for step in range(len(gains)):
        for user in range(gains.shape[1]):
            disturbance = 1.0
            for stream in range(gains.shape[1]):
                disturbance += power(gains[step, user, stream]) if stream != user else 0.0
            sinr[step, user] = power(gains[step, user, user]) / disturbance


def count_bit_errors(
    gains: Array,
    assumed: Array,
    draws: Array,
    normals: Array,
    amplitudes: Array,
    labels: Array,
    errors: Array,
) -> None:
    """See phy.modulation. `normals` is (T, K, symbols, 2).

    `draws` is (T, K, symbols, axes), with each word in the top bits of its byte.
    """
    steps, users, symbols, axes = draws.shape
    sent, heard = (
        np.empty((users, symbols), np.complex128),
        np.empty((users, symbols), np.complex128),
    )
    mixing = np.empty((users, users), np.complex128)
    levels = len(labels)
    spare = 7 if levels == 2 else 6 if levels == 4 else 5
    spacing = amplitudes[labels[1]] - amplitudes[labels[0]]
    for step in range(steps):
        for user in range(users):
            for symbol in range(symbols):
                upward = amplitudes[(draws[step, user, symbol, 1] >> spare)] if axes == 2 else 0.0
                sent[user, symbol] = complex(
                    amplitudes[(draws[step, user, symbol, 0] >> spare)], upward
                )
            for stream in range(users):
                mixing[user, stream] = gains[step, user, stream]
        linear.multiply(mixing, sent, heard)
        for user in range(users):
            gain, wrong = assumed[step % len(assumed), user], 0
            equaliser = gain.conjugate() * (1 / power(gain)) if power(gain) > 0 else 1 + 0j
            equaliser *= 1 / spacing
            for symbol in range(symbols):
                noise = complex(normals[step, user, symbol, 0], normals[step, user, symbol, 1])
                value = (heard[user, symbol] + _ROOT_HALF * noise) * equaliser
                if levels == 2:
                    wrong += (value.real > 0) != (draws[step, user, symbol, 0] >> spare)
                    wrong += axes == 2 and (value.imag > 0) != (
                        draws[step, user, symbol, 1] >> spare
                    )
                    continue
                for axis in range(axes):
                    place = (value.imag if axis else value.real) + levels / 2
                    level = int(min(place, levels - 1.0)) if place > 0 else 0
                    flipped = int(labels[level] ^ (draws[step, user, symbol, axis] >> spare))
                    wrong += (flipped & 1) + (flipped >> 1 & 1) + (flipped >> 2 & 1)
            errors[step, user] = wrong


def normalise_errors(estimate: Array, truth: Array, powers: Array, nmse: Array) -> None:
    """phy.estimators.normalised_errors, of the difference of two arrays, (F, K, M, columns)."""
    for user in range(len(nmse)):
        total, counted = 0.0, 0
        for column in range(powers.shape[1]):
            if powers[user, column] > 0:
                error = 0.0
                for subband in range(len(truth)):
                    for antenna in range(truth.shape[2]):
                        place = subband, user, antenna, column
                        error += power(estimate[place] - truth[place])
                total, counted = total + error / powers[user, column], counted + len(truth)
        nmse[user] = total / counted if counted else math.nan


def turn_phasors(rates: Array, times: Array, phasors: Array) -> None:
    """phasors[i, n] = exp(j·rates[n]·times[i]). Evenly spaced times cost a product each."""
    turn = np.empty((1, len(rates)), np.complex128)
    reached, interval, run = math.nan, math.nan, 0
    for row in range(len(times)):
        if run == 0 and row:
            interval = times[row] - reached
        steady = abs(reached + interval - times[row]) <= 4e-16 * times[row] * (run + 1)
        if steady and run < _LONGEST_RUN:
            for n in range(len(rates) if run == 0 else 0):
                turn[0, n] = complex(math.cos(rates[n] * interval), math.sin(rates[n] * interval))
            for n in range(len(rates)):
                phasors[row, n] = phasors[row - 1, n] * turn[0, n]
            reached, run = reached + interval, run + 1
        else:
            for n in range(len(rates)):
                angle = rates[n] * times[row]
                phasors[row, n] = complex(math.cos(angle), math.sin(angle))
            reached, run = times[row], 0


def high_rank_link(antennas: Array, elements: Array, draws: Array, link: Array) -> None:
    """See phy.geometry. `draws` holds two uniform numbers for each antenna, then each element."""
    count, across = len(antennas), np.empty(len(draws))
    for row in range(len(draws)):
        across[row] = math.sin(draws[row, 0] * math.pi) * math.sin(draws[row, 1] * (2 * math.pi))
    for antenna in range(count):
        upward = math.cos(draws[antenna, 0] * math.pi)
        for element in range(len(elements)):
            cycles = antennas[antenna, 0] * across[count + element]
            cycles += across[antenna] * elements[element, 0] + upward * elements[element, 1]
            angle = 2 * math.pi * cycles
            link[antenna, element] = complex(math.cos(angle), math.sin(angle))
