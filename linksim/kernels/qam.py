"""Gray QAM for codewords: soft bits from what was received, and a model of their information."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.kernels.jit import inner
from linksim.kernels.linear import power

_UNLIKELY = 1e-30


def find_llrs(
    gains: Array,
    user: int,
    cells: Array,
    symbols: Array,
    normals: Array,
    amplitudes: Array,
    llrs: Array,
) -> None:
    """See phy.qam.receive. `normals` is (uses, 2)."""
    likelihoods, bits = np.empty(len(amplitudes)), len(llrs) // 2
    for use in range(len(cells)):
        heard, rest = complex(normals[use, 0], normals[use, 1]) * math.sqrt(0.5), 1.0
        for stream in range(len(symbols)):
            heard += gains[cells[use], stream] * symbols[stream, use]
            rest += power(gains[cells[use], stream]) if stream != user else 0.0
        own = gains[cells[use], user]
        matched, sinr = heard * own.conjugate() * (1 / rest), power(own) / rest
        for axis in range(2):
            value, best = matched.imag if axis else matched.real, -math.inf
            if bits == 1:
                llrs[axis, use] = 4 * value * amplitudes[0]
                continue
            for word in range(len(amplitudes)):
                likelihoods[word] = amplitudes[word] * (2 * value - sinr * amplitudes[word])
                best = max(best, likelihoods[word])
            for word in range(len(amplitudes)):
                likelihoods[word] = math.exp(likelihoods[word] - best)
            for bit in range(bits):
                zero = one = _UNLIKELY
                for word in range(len(amplitudes)):
                    is_one = (word >> (bits - 1 - bit)) & 1
                    zero, one = (
                        zero + likelihoods[word] * (1 - is_one),
                        one + likelihoods[word] * is_one,
                    )
                llrs[2 * bit + axis, use] = math.log(zero / one)


def find_risk(sinrs: Array, uses: Array, tables: Array, entry: Array) -> float:
    """See phy.code_model. `entry` is the table's number, the nats that are needed, and the blocks.

    A table's rows are evenly spaced SINRs in dB, each with the information's mean and variance.
    """
    return _risk(sinrs, uses, tables, entry)


def find_highest(sinrs: Array, uses: Array, tables: Array, entries: Array, target: float) -> int:
    """The last of the `entries` whose risk meets the target, or −1."""
    for index in range(len(entries) - 1, -1, -1):
        if _risk(sinrs, uses, tables, entries[index]) <= target:
            return index
    return -1


@inner
def _risk(sinrs: Array, uses: Array, tables: Array, entry: Array) -> float:
    table, needed, blocks = int(entry[0]), entry[1], entry[2]
    lowest, step = tables[0, 0, 0], tables[0, 1, 0] - tables[0, 0, 0]
    nats = variance = 0.0
    for index in range(len(sinrs)):
        if not sinrs[index] > 0:
            continue
        place = (10 * math.log10(sinrs[index]) - lowest) / step
        if place >= 0:
            below = int(min(place, tables.shape[1] - 2))
            upper = uses[index] * min(place - below, 1.0)
            lower = uses[index] - upper
            nats += lower * tables[table, below, 1] + upper * tables[table, below + 1, 1]
            variance += lower * tables[table, below, 2] + upper * tables[table, below + 1, 2]
    each = math.erfc((nats - needed) / math.sqrt(2 * variance * blocks + 1e-9)) / 2
    return 1.0 if each == 1 else -math.expm1(blocks * math.log1p(-each))
