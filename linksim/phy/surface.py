"""What a real surface can do: shared phases, discrete phases, amplitude that follows phase."""

from functools import cached_property

import numpy as np
from attrs import frozen

from linksim.arrays import Array

# The typical circuit of Abeywickrama, Zhang and Yuen (arXiv:1907.06002).
_STEEPNESS = 1.6
_PHASE_OFFSET = 0.43 * np.pi


@frozen
class Hardware:
    """An element's response α(θ)·exp(jθ), with θ on 2^phase_bits levels (0 bits: any θ).

    α(θ) = (1 − min_amplitude)·((sin(θ − 0.43π) + 1)/2)^1.6 + min_amplitude.
    """

    phase_bits: int = 0
    min_amplitude: float = 1.0

    @property
    def step(self) -> float:
        """The distance between neighbouring discrete phases."""
        return 2 * np.pi / (1 << self.phase_bits)

    @property
    def strongest_phase(self) -> float:
        """Where an element reflects most, before rounding."""
        return _PHASE_OFFSET + np.pi / 2 if self.min_amplitude < 1 else 0.0

    def nearest(self, phases: Array) -> Array:
        """The nearest phases that the surface can take."""
        return np.round(phases / self.step) * self.step if self.phase_bits else phases

    def response(self, phases: Array) -> Array:
        reflection: Array = np.exp(1j * phases)
        if self.min_amplitude < 1:
            height = (np.sin(phases - _PHASE_OFFSET) + 1) / 2
            reflection *= (1 - self.min_amplitude) * height**_STEEPNESS + self.min_amplitude
        return reflection

    @cached_property
    def levels(self) -> Array:
        """The response to each discrete phase."""
        return self.response(self.step * np.arange(1 << self.phase_bits))

    @cached_property
    def law(self) -> Array:
        """The constants of α, for the compiled loops."""
        return np.array([self.min_amplitude, _STEEPNESS, _PHASE_OFFSET])


class _AsGiven(Hardware):
    """For surfaces whose optimisers search the reflections themselves."""

    def response(self, phases: Array) -> Array:
        return phases


AS_GIVEN = _AsGiven()


def group_count(elements: int, group_size: int) -> int:
    """The last group may be smaller than the others."""
    return -(-elements // group_size)


def sum_groups(values: Array, group_size: int) -> Array:
    """Add up the last axis, of elements, within each group."""
    if group_size == 1 or values.shape[-1] == 0:
        return values
    return np.add.reduceat(values, np.arange(0, values.shape[-1], group_size), axis=-1)


def cascade(bs_irs: Array, irs_user: Array, group_size: int) -> Array:
    """H1·diag(h2) for each user, summed over groups: (M, N) and (K, N) give (K, M, G)."""
    # In any other order, products with a reflection miss BLAS and take ten times as long.
    return sum_groups(
        np.multiply(bs_irs[..., None, :, :], irs_user[..., None, :], order="C"), group_size
    )
