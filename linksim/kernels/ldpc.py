"""Quasi-cyclic LDPC codes: the encoder, a layered min-sum decoder, and the CRC.

A base graph's row r has the edges starts[r] to starts[r + 1], sorted by column. Its check z adds up
bit (z + shift) mod Z of each edge's column. A row past the fourth ends in a column of its own.
"""

import numpy as np

from linksim.arrays import Array
from linksim.kernels.jit import inner

CORE_ROWS = 4
# Soft bits are 16-bit integers, in 32nds. A column has at most 30 messages, so no sum overflows.
_STEPS, _LARGEST = 32, 1000
_SCALE_32NDS, _OFFSET = 29, 9
# Rows are padded to whole vectors. Indices are unsigned, or their checks would not vectorise.
_LANES = 32
_at, _soft = np.uint64, np.int16


def find_remainder(bits: Array, polynomial: int, length: int) -> int:
    """Of the bits, shifted up by `length`. The polynomial leaves out its highest term."""
    register = 0
    for index in range(len(bits)):
        falls_out = (register >> (length - 1)) ^ int(bits[index])
        register = ((register << 1) & ((1 << length) - 1)) ^ (polynomial * falls_out)
    return register


def add_parity(starts: Array, columns: Array, shifts: Array, word: Array) -> None:
    """`word` is (columns, Z). It comes with its information, and zeros for its parity."""
    rows, size = len(starts) - 1, word.shape[1]
    first, total, shift = len(word) - rows, np.zeros(size, np.uint8), 0
    # In the sum of the core's rows all parity cancels, except for one shift of its first column.
    for edge in range(starts[CORE_ROWS]):
        _add_turned(word[columns[edge]], shifts[edge], total)
        shift ^= shifts[edge] if columns[edge] == first else 0
    _add_turned(total, (size - shift) % size, word[first])
    # Each other row then ends in the one column that is still unknown, with no shift.
    for row in range(rows):
        for edge in range(starts[row], starts[row + 1] - 1 if row != CORE_ROWS - 1 else 0):
            _add_turned(word[columns[edge]], shifts[edge], word[columns[starts[row + 1] - 1]])


@inner
def _add_turned(bits: Array, shift: int, total: Array) -> None:
    rest = _at(len(bits) - shift)
    for z in range(rest):
        total[z] ^= bits[z + _at(shift)]
    for z in range(_at(shift)):
        total[z + rest] ^= bits[z]


def decode_layers(
    starts: Array,
    columns: Array,
    shifts: Array,
    llrs: Array,
    iterations: int,
    stops_early: int,
    bits: Array,
) -> int:
    """Decide the first columns' `bits` from `llrs`, (columns, Z). Gives the iterations it took.

    A column's beliefs are held twice over, so that any shift of them is one run of memory. They
    stay as their last check left them, which was at the shift in `turned`.
    """
    size, rows = llrs.shape[1], len(starts) - 1
    width = _at(-(-size // _LANES) * _LANES)
    beliefs, turned = np.empty((len(llrs), 2 * int(width)), _soft), np.zeros(len(llrs), np.int64)
    messages, heard = np.zeros((len(columns), int(width)), _soft), np.ones(rows, np.bool_)
    for place in range(len(llrs)):
        any_heard, row = _quantise(llrs[place], beliefs[place]), place - len(llrs) + rows
        if row >= CORE_ROWS:
            heard[row] = any_heard  # Else all the row's messages would be 0.
    # Of each of a row's checks: its two least magnitudes, and the product of its signs.
    least, second, signs = np.empty(width, _soft), np.empty(width, _soft), np.empty(width, _soft)
    fresh, done = np.empty(width, _soft), 0
    while done < iterations:
        done += 1
        for row in range(rows):
            if not heard[row]:
                continue
            for z in range(width):
                least[z], second[z], signs[z] = _LARGEST, _LARGEST, 0
            for edge in range(_at(starts[row]), _at(starts[row + 1])):
                column = _at(columns[edge])
                ahead = shifts[edge] - turned[column]
                start, turned[column] = _at(ahead + size * (ahead < 0)), shifts[edge]
                for z in range(width):
                    others = _soft(beliefs[column, start + z] - messages[edge, z])
                    messages[edge, z], strength = others, _soft(abs(others))
                    second[z] = min(second[z], max(least[z], strength))
                    least[z], signs[z] = min(least[z], strength), signs[z] ^ others
            for edge in range(_at(starts[row]), _at(starts[row + 1])):
                column = _at(columns[edge])
                for z in range(width):
                    others = messages[edge, z]
                    message = _answer(others, least[z], second[z], signs[z])
                    beliefs[column, z] = fresh[z] = _soft(others + message)
                    messages[edge, z] = message
                for z in range(width):
                    beliefs[column, _at(size) + z] = fresh[z]
        if stops_early and _meets_checks(starts, columns, shifts, heard, size, turned, beliefs):
            break
    for place in range(len(bits)):
        start = _at((size - turned[place]) % size)
        for z in range(_at(size)):
            bits[place, z] = beliefs[place, start + z] <= 0  # Silence must not pass for zeros.
    return done


@inner
def _quantise(llrs: Array, beliefs: Array) -> bool:
    """Gives whether any is not 0."""
    size, total, top = _at(len(llrs)), _soft(0), np.float32(_LARGEST)
    for z in range(size):
        beliefs[z] = np.rint(min(max(llrs[z] * np.float32(_STEPS), -top), top))
        total = _soft(total | beliefs[z])
    for z in range(_at(len(beliefs)) - size):
        beliefs[size + z] = beliefs[z]
    return bool(total != 0)


@inner
def _answer(own: np.int16, least: np.int16, second: np.int16, signs: np.int16) -> np.int16:
    """A check's message to a bit. Min-sum overstates it, so it is scaled down and lessened."""
    weakest = second if _soft(abs(own)) == least else least
    strength = max(_soft(_soft(_soft(weakest * _SCALE_32NDS) >> 5) - _OFFSET), _soft(0))
    return _soft(-strength) if _soft(signs ^ own) < 0 else strength


@inner
def _meets_checks(
    starts: Array,
    columns: Array,
    shifts: Array,
    heard: Array,
    size: int,
    turned: Array,
    beliefs: Array,
) -> bool:
    width = _at(beliefs.shape[1] // 2)
    signs = np.zeros(width, _soft)  # A row that is met leaves them all positive.
    for row in range(len(heard)):
        for edge in range(starts[row], starts[row + 1] if heard[row] else 0):
            column = _at(columns[edge])
            ahead = shifts[edge] - turned[column]
            start = _at(ahead + size * (ahead < 0))
            for z in range(width):
                signs[z] ^= beliefs[column, start + z] - 1
        unmet = _soft(0)
        for z in range(width):
            unmet = _soft(unmet | signs[z])
        if unmet < 0:
            return False
    return True
