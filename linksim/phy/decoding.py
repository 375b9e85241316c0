"""Decoding, by the normal approximation for Gaussian codebooks under interference."""

import math

import numpy as np

from linksim.arrays import Array


def information(sinr: Array, uses: float) -> tuple[Array, Array]:
    """Its mean in nats and its variance, over segments (T, F, K) of `uses` channel uses each."""
    each = uses / sinr.shape[1]
    return each * np.log1p(sinr).sum((0, 1)), 2 * each * (sinr / (1 + sinr)).sum((0, 1))


def failure_probability(bits: float, nats: float, variance: float) -> float:
    if not variance:
        return 1.0
    return math.erfc((nats - bits * math.log(2)) / math.sqrt(2 * variance)) / 2
