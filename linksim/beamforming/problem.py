"""What a phase optimiser is given, and what it gives back."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen

from linksim.arrays import Array, Rng
from linksim.beamforming.precoder import EQUAL, MAX_MIN, Precoder, optimal_precoder
from linksim.phy.fading import Channels
from linksim.phy.subbands import effective_sinr, stacked
from linksim.phy.surface import Hardware

OBJECTIVES = ("max-min", "sum-rate")


@frozen(eq=False)
class Options:
    """`weights` ask for the sum rate, and `shares` for rates in proportion to them.

    `precoder` replaces the optimal one at the end.
    """

    solver: str = "structured"
    tolerance: float = 1e-4
    max_iterations: int = 100
    discrete_search: bool = True
    hardware: Hardware = Hardware()  # noqa: RUF009 (immutable)
    weights: Array = MAX_MIN
    precoder: Precoder | None = None
    shares: Array = EQUAL


def score_of(sinr: Array, weights: Array, shares: Array = EQUAL) -> float:
    """The objective: the least SINR; or in bit/s/Hz, the weighted rate or the least for a share.

    On a wide band it is of each user's mean rate.
    """
    sinr = effective_sinr(sinr)
    if len(shares):
        return float((np.log1p(sinr) / shares).min() / np.log(2))
    return float(weights @ np.log1p(sinr) / np.log(2)) if len(weights) else min(sinr.tolist())


class Served(NamedTuple):
    reflection: Array
    channels: Array
    precoder: Array
    sinr: Array


@frozen(eq=False)
class Problem(Channels):
    """Channels scaled to unit power and unit noise, complex and in C order."""

    weights: Array = MAX_MIN
    shares: Array = EQUAL

    @property
    def kernel_arrays(self) -> tuple[Array, Array, Array, Array]:
        return stacked(self.direct, 2), stacked(self.cascaded, 3), self.weights, self.shares

    def serve(self, reflection: Array, amplitudes: Array | None = None) -> Served:
        """The optimal precoder for a reflection, and the SINRs that it gives."""
        channels = self.combined(reflection)
        precoder, sinr, _ = optimal_precoder(channels, self.weights, amplitudes, self.shares)
        return Served(reflection, channels, precoder, sinr)


class Phases(NamedTuple):
    """Where a search ended, and the objective after each iteration but a closed form's one.

    `point` is what `Options.hardware` responds to: for a passive surface, angles in radians.
    `amplitudes` are the dual uplink's, where the optimiser found them along with the point.
    `risen` promises that the point is better than the start, as the surface applies it.
    """

    point: Array
    history: Sequence[float] = ()
    fallbacks: int = 0
    amplitudes: Array | None = None
    risen: bool = False


Optimiser = Callable[[Problem, Array, Options, Rng], Phases]
