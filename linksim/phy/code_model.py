"""A fast model of the LDPC code: the normal approximation, for Gray QAM decoded bit by bit.

The real code needs a share more information than its bits. That offset is found by
benchmarks/calibrate_code.py. One in dB would do as well on white noise, but would flatter a
selective channel. A codeword's blocks share its information equally, and it fails if any does.
"""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from linksim.arrays import Array
from linksim.fec.mcs import Mcs
from linksim.fec.transport import Transport, transport_of
from linksim.kernels.loading import kernels
from linksim.phy.qam import AMPLITUDES

OFFSETS = Path(__file__).with_name("code_offsets.csv")
_LEVELS_DB = np.arange(-400, 401) / 10
_NODES = 48


def risk(sinrs: Array, uses: Array, entry: Array) -> float:
    """That a codeword fails, after these many uses at each of these SINRs."""
    return float(kernels("code-model").find_risk(sinrs, uses, _tables(), entry))


def highest_within(target: float, sinrs: Array, uses: Array, entries: Array) -> int:
    """The last of the `entries` whose risk meets the target, or −1."""
    return int(kernels("code-model").find_highest(sinrs, uses, _tables(), entries, target))


def entry_with(offset: float, order: int, transport: Transport) -> Array:
    """All that the model needs to know of a codeword."""
    table = list(AMPLITUDES).index(order)
    return np.array([table, (1 + offset) * transport.size * np.log(2), transport.blocks])


@lru_cache(maxsize=4096)
def entry_of(mcs: Mcs, payload: int, attempt: int) -> Array:
    table, transport = _offsets(), transport_of(payload, mcs.code_rate)
    _, sizes, *tries = table[table[:, 0] == mcs.number].T
    offsets = tries[min(attempt, len(tries) - 1)]
    offset = np.interp(np.log(transport.size / transport.blocks), np.log(sizes), offsets)
    return entry_with(float(offset), mcs.order, transport)


def bit_interleaved(order: int, snr: Array) -> Array:
    """(SNRs, 2): the mean and the variance of a symbol's information in nats, as the sum of its
    bits'. Both axes are alike, and the noise on one is integrated by Gauss–Hermite.
    """
    levels = np.sqrt(snr)[:, None] * AMPLITUDES[order]
    noise, weights = np.polynomial.hermite.hermgauss(_NODES)
    words, weights = np.arange(levels.shape[1]), weights / weights.sum() / levels.shape[1]
    # By SNR, the word that is sent, the noise, and the word that is considered.
    likelihoods = np.exp(
        -((levels[:, :, None, None] + noise[:, None] - levels[:, None, None]) ** 2)
    )
    total, density = likelihoods.sum(-1), np.zeros(likelihoods.shape[:-1])
    for bit in range(order // 2):
        agrees = ((words[:, None] ^ words) >> bit & 1) == 0
        density += np.log(2 * np.einsum("swnc,wc->swn", likelihoods, agrees) / total)
    mean = (density @ weights).sum(1)
    variance = ((density - mean[:, None, None]) ** 2 @ weights).sum(1)
    return np.column_stack([2 * mean, 2 * variance])


@cache
def _tables() -> Array:
    snr = 10 ** (_LEVELS_DB / 10)
    return np.array([np.c_[_LEVELS_DB, bit_interleaved(order, snr)] for order in AMPLITUDES])


@cache
def _offsets() -> Array:
    return np.loadtxt(OFFSETS, delimiter=",", skiprows=1)
