"""A surface whose elements both transmit and reflect (STAR)."""

from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array, Rng, squared
from linksim.beamforming import gradient
from linksim.beamforming.methods import Method
from linksim.beamforming.problem import Options, Phases, Problem
from linksim.phy.wiring import TwoSided, Wiring
from linksim.surfaces.base import NUMBER_BITS, TOLERANCE, Impossible, Surface, kept_if_close


@frozen(slots=False)
class Star(Surface):
    """Each surface's entries are [r; t], with t = cos θ·exp(jφ) and r = j·sin θ·exp(jψ).

    `coupled` elements have ψ = φ, as lossless and passive ones must.
    """

    coupled: bool

    @property
    def size(self) -> int:
        return 2 * self.phases

    @property
    def angles_each(self) -> int:
        return 2 if self.coupled else 3

    @property
    def usual_bits(self) -> int:
        return NUMBER_BITS * self.angles_each * self.elements

    def _joined(self, back: Array, through: Array) -> Array:
        joined = np.concatenate([self.by_surface(back), self.by_surface(through)], axis=-1)
        return joined.reshape(*back.shape[:-1], self.size)

    def _parted(self, values: Array) -> tuple[Array, Array]:
        """The entries of r and those of t, each (..., elements of all surfaces)."""
        sides = values.reshape(*values.shape[:-1], self.count, 2, self.elements)
        shape = *values.shape[:-1], self.phases
        return sides[..., 0, :].reshape(shape), sides[..., 1, :].reshape(shape)

    def lifted(self, values: Array) -> Array:
        """The energy is split equally."""
        return self._joined(1j * values, values) / 2**0.5

    @property
    def action_size(self) -> int:
        return self.angles_each * self.phases

    def at_action(self, action: Array) -> Array:
        """Each element's φ, then its θ from −π/2 to π/2, and then any ψ."""
        phase, split, *own = np.pi * action.reshape(self.angles_each, -1)
        return self._at_angles(split / 2, phase, *own)

    def _at_angles(self, split: Array, phase: Array, *own: Array) -> Array:
        back = 1j * np.sin(split) * np.exp(1j * (own[0] if own else phase))
        return self._joined(back, np.cos(split) * np.exp(1j * phase))

    def applied(self, reflections: Array, in_training: bool = False) -> Array:
        back, through = self._parted(reflections)
        power = squared(back) + squared(through)
        wrong = (np.abs(power - 1) > 2 * TOLERANCE) & ((power > 0) | (not in_training))
        if wrong.any():
            raise Impossible(
                f"has an element with |r|² + |t|² = {power[wrong][0]:.6g}; a STAR element gives "
                "out the power that it takes in, so give [r; t] with 1 for each"
            )
        if self.coupled and np.abs((back * through.conj()).real).max() > TOLERANCE:
            raise Impossible(
                "has an element whose r and t are not 90° apart, as irs.coupled demands; give "
                "t = cos θ·exp(jφ) and r = j·sin θ·exp(jφ)"
            )
        norms = np.sqrt(np.where(power > 0, power, 1))
        return kept_if_close(self._joined(back / norms, through / norms), reflections)

    def ends(self) -> tuple[Array, Array]:
        elements = np.tile(np.arange(self.elements), 2)
        return elements, elements

    def wiring(self, behind: Callable[[], Array]) -> Wiring:
        return TwoSided(behind())

    def _search(
        self, method: Method, problem: Problem, start: Array, options: Options, rng: Rng
    ) -> Phases:
        if not method.searched:
            return super()._search(method, problem, start, options, rng)
        # The kernel takes the r of all surfaces, and then their t.
        sorted_ = evolve(problem, cascaded=np.concatenate(self._parted(problem.cascaded), axis=-1))
        first = self._parted(start)
        angles, each = self._angles(*first), self.angles_each
        found = gradient.climb(sorted_, angles, lambda _: np.concatenate(first), each, options, rng)
        return found._replace(point=self._at_angles(*found.point.reshape(self.angles_each, -1)))

    def _angles(self, back: Array, through: Array) -> Array:
        back = back / 1j
        if not self.coupled:
            split = np.arctan2(np.abs(back), np.abs(through))
            return np.concatenate([split, np.angle(through), np.angle(back)])
        phase = np.angle(np.where(np.abs(through) >= np.abs(back), through, back))
        undone = np.exp(-1j * phase)
        return np.concatenate([np.arctan2((back * undone).real, (through * undone).real), phase])
