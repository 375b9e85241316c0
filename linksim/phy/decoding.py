"""Decoding, by the normal approximation for Gaussian codebooks under interference."""

import math

import numpy as np

from linksim.arrays import Array

# 3GPP TS 38.214, table 5.1.3.1-1: bits a symbol, and code rates in 1024ths.
_NR_TABLE = {
    2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
    4: (340, 378, 434, 490, 553, 616, 658),
    6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
}
NR_RATES = tuple(sorted(bits * rate / 1024 for bits, rates in _NR_TABLE.items() for rate in rates))


def information(sinr: Array, uses: float) -> tuple[Array, Array]:
    """Its mean in nats and its variance, over segments (T, F, K) of `uses` channel uses each."""
    each = uses / sinr.shape[1]
    return each * np.log1p(sinr).sum((0, 1)), 2 * each * (sinr / (1 + sinr)).sum((0, 1))


def failure_probability(bits: float, nats: float, variance: float) -> float:
    if not variance:
        return 1.0
    return math.erfc((nats - bits * math.log(2)) / math.sqrt(2 * variance)) / 2
