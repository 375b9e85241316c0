"""The subbands' frequencies, and what delays do across them.

A *spectrum*, (F, L), says how something varies over the band: it is spectrum @ z, for L
independent draws z of unit power. Its columns are the *modes*.
"""

from functools import cached_property, lru_cache

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.phy.wideband.profiles import frequency_correlation

MAX_SUBBANDS = 1024
# A mode with less than this share of the power is left out.
_NEGLIGIBLE = 1e-12


@frozen(slots=False)
class Band:
    """`count` equal pieces of `width` Hz in all."""

    count: int
    width: float

    @cached_property
    def frequencies(self) -> Array:
        """(F,): each subband's middle, in Hz from the carrier."""
        return (np.arange(self.count) - (self.count - 1) / 2) * (self.width / self.count)

    def turns(self, delays: Array) -> Array:
        """exp(−j2π·frequency·delay), with the axis F before those of the delays."""
        turns = np.empty((self.count, *delays.shape), complex)
        turns[0] = np.exp(-2j * np.pi * self.frequencies[0] * delays)
        turns[1:] = np.exp(-2j * np.pi * (self.width / self.count) * delays)
        return turns.cumprod(0, out=turns)


@frozen(eq=False, slots=False)
class Scattering:
    """A profile's spectrum. Its first mode is the channel at the carrier, and the others are 0
    there. So a wide band extends the very channel that a flat one draws.
    """

    spectrum: Array

    @cached_property
    def orthogonal(self) -> Array:
        """The same covariance, from orthogonal modes."""
        left, values, _ = np.linalg.svd(self.spectrum, full_matrices=False)
        return np.asarray(left * values)


@lru_cache(maxsize=8)
def scattering(band: Band, profile: str, delay_spread: float) -> Scattering:
    with_carrier = frequency_correlation(profile, band.frequencies * delay_spread)
    lags = np.arange(1 - band.count, band.count) * (band.width / band.count)
    apart = np.subtract.outer(np.arange(band.count), np.arange(band.count)) + band.count - 1
    covariance = frequency_correlation(profile, lags * delay_spread)[apart]
    values, vectors = np.linalg.eigh(covariance - np.outer(with_carrier, with_carrier.conj()))
    kept = np.flatnonzero(values > _NEGLIGIBLE * band.count)[::-1]
    # An eigenvector's phase is the solver's choice, which a seed's channels must not depend on.
    modes = vectors[:, kept] * np.exp(-1j * np.angle(vectors[0, kept])) * np.sqrt(values[kept])
    return Scattering(np.column_stack([with_carrier, modes]))
