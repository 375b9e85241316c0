"""A surface whose elements amplify, within a budget, and add noise of their own."""

from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array, squared
from linksim.beamforming import amplified
from linksim.beamforming.amplified import Amplifiers
from linksim.beamforming.design import Design, finished
from linksim.beamforming.limits import Limits
from linksim.beamforming.problem import Problem
from linksim.phy.networks import irs_user_of
from linksim.surfaces.base import NUMBER_BITS, TOLERANCE, Impossible, Surface, Task

# Pilots may come this much stronger than their mean before the surface must cut its gain.
_HEADROOM = 4


@frozen(slots=False)
class Active(Surface):
    """`budget` is each surface's output, and `noise` each amplifier's, in watts.

    `max_gain` and `pilot_gain`, which it has in training, are ratios of powers.
    """

    budget: float
    noise: float
    max_gain: float
    pilot_gain: float = 1.0

    @property
    def added_noise(self) -> float:
        return self.noise

    def hearing(self, pilot_power: Callable[[], float]) -> Surface:
        arriving = _HEADROOM * pilot_power() + self.elements * self.noise + 1e-300
        return evolve(self, pilot_gain=min(self.budget / arriving, self.max_gain))

    def lifted(self, values: Array) -> Array:
        return np.asarray(values * self.pilot_gain**0.5)

    @property
    def action_size(self) -> int:
        return self.phases + self.count

    def at_action(self, action: Array) -> Array:
        """The phases, and then each surface's gain in dB, from none up to the largest."""
        shares = (np.clip(action[self.phases :], -1, 1) + 1) / 2
        gains = np.minimum(self.max_gain**shares, self.max_gain).repeat(self.elements)
        return np.asarray(gains**0.5 * np.exp(1j * np.pi * action[: self.phases]))

    def applied(self, reflections: Array, in_training: bool = False) -> Array:
        if (largest := squared(reflections).max()) > self.max_gain * (1 + 2 * TOLERANCE):
            raise Impossible(
                f"has an element with a gain of {10 * np.log10(largest):.4g} dB, above "
                f"irs.max_gain = {10 * np.log10(self.max_gain):.4g} dB"
            )
        return reflections.copy()

    @property
    def usual_bits(self) -> int:
        return NUMBER_BITS * (self.elements + 1)

    @property
    def most_bits(self) -> int:
        return NUMBER_BITS * 2 * self.elements

    def message_bits(self, reflection: Array) -> list[int]:
        moduli = self.by_surface(np.abs(reflection))
        one_gain = np.ptp(moduli, axis=1) <= TOLERANCE * moduli.max(1)
        return [self.usual_bits if alike else self.most_bits for alike in one_gain]

    def columns_of(self, cascaded: Array) -> Array:
        return cascaded

    def limits(self, reflection: Array, links: Callable[[], tuple[Array, Array]]) -> Limits:
        return self._amplifiers(*links()).limits(reflection)

    def _amplifiers(self, bs_irs: Array, leaving: Array) -> Amplifiers:
        each = self.by_surface(bs_irs).swapaxes(-3, -2)
        return Amplifiers(each, leaving, self.budget, self.noise, self.max_gain)

    def design(self, task: Task) -> Design:
        scale, options = (task.power / task.noise) ** 0.5, task.options
        links = (
            np.multiply(link, complex(scale), order="C") for link in (task.direct, task.cascaded)
        )
        problem = Problem(next(links), next(links), options.weights, options.shares)
        bs_irs = task.bs_irs() * task.power**0.5
        amplifiers = self._amplifiers(bs_irs, squared(irs_user_of(problem.cascaded, bs_irs)))
        if task.method.own:
            found = task.method.optimise(problem, self.start_of(task), options, task.rng)
            best = amplified.tried(problem, amplifiers, found.point, options)
            return finished(best.served, task.power, scale, options, found.history[:-1])
        angles = task.angles if task.initial is None else np.angle(task.initial)
        best, history = amplified.optimise(
            problem, amplifiers, task.method, angles, options, task.rng
        )
        if task.initial is not None and (task.method.iterates or task.keep_better_start):
            unmoved = amplified.tried(problem, amplifiers, self.start_of(task), options)
            best = max(best, unmoved, key=lambda trial: trial.score)
        return finished(best.served, task.power, scale, options, history[:-1])
