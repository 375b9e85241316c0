"""One objective from those of the subbands, which share a reflection."""

import math

from linksim.arrays import Array
from linksim.kernels.jit import inner


@inner
def pool(values: Array, in_rates: bool, parts: Array) -> float:
    """From each subband's log of a rate or an SINR, that of the mean rate or of its SINR.

    `parts` gets the derivative by each. A subband with no value counts as a rate of 0.
    """
    if len(values) == 1:
        parts[0] = 1
        return float(values[0])
    mean = 0.0
    for subband in range(len(values)):
        level = math.exp(values[subband]) if values[subband] > -math.inf else 0.0
        mean += (level if in_rates else math.log1p(level)) / len(values)
        parts[subband] = level if in_rates else level / (1 + level)
    if not mean > 0:
        return -math.inf
    for subband in range(len(values)):
        parts[subband] /= len(values) * (mean if in_rates else -math.expm1(-mean))
    return math.log(mean if in_rates else math.expm1(mean))
