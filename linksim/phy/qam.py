"""Gray QAM for codewords: their symbols, and the soft bits that a user makes of them."""

import numpy as np

from linksim.arrays import Array, Rng
from linksim.kernels.loading import kernels
from linksim.phy.modulation import MODULATIONS

AMPLITUDES = {
    each.bits_per_symbol: each.amplitudes for each in MODULATIONS.values() if each.axes == 2
}


def modulate(bits: Array) -> Array:
    """`bits` is (bits a symbol, symbols). As in NR, the rows take turns between the real and the
    imaginary axis, from the most reliable bit down.
    """
    words = np.zeros((bits.shape[1], 2), np.uint8)
    for row, each in enumerate(bits):
        words[:, row % 2] = 2 * words[:, row % 2] + each
    symbols: Array = AMPLITUDES[len(bits)][words].view(complex)[:, 0]
    return symbols


def receive(gains: Array, user: int, cells: Array, symbols: Array, order: int, rng: Rng) -> Array:
    """One user's log(P(0)/P(1)) for the bits of its stream, in the shape that `modulate` takes.

    `symbols` is (streams, uses). Use n meets the gains[cells[n]], one for each stream, and noise of
    unit power. The user knows its own gain, and takes all else for Gaussian noise of known power.
    """
    llrs, normals = np.empty((order, len(cells)), np.float32), rng.standard_normal((len(cells), 2))
    gains, symbols = np.ascontiguousarray(gains), np.ascontiguousarray(symbols)
    kernels("ldpc").find_llrs(gains, user, cells, symbols, normals, AMPLITUDES[order], llrs)
    return llrs
