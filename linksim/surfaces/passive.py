"""The paper's surface: each element reflects with a phase of its own."""

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.beamforming.methods import Method
from linksim.phy.surface import Hardware
from linksim.phy.training import WHOLE, Share, Training, standard_training
from linksim.surfaces.base import NUMBER_BITS, TOLERANCE, Impossible, Surface, Task, kept_if_close


@frozen(slots=False)
class Passive(Surface):
    """An optimiser's point holds the phases, in radians."""

    hardware: Hardware

    def at_phases(self, angles: Array) -> Array:
        return self.hardware.response(self.hardware.nearest(angles))

    def applied(self, reflections: Array, in_training: bool = False) -> Array:
        """Phases go to the nearest level, and get the amplitude of the law."""
        moduli, angles = np.abs(reflections), np.angle(reflections)
        lawful = np.abs(self.hardware.response(angles))
        distance = np.minimum(np.abs(moduli - 1), np.abs(moduli - lawful))
        if not ((moduli == 0) | (distance < TOLERANCE)).all():
            raise Impossible(
                "is not of unit modulus; give exp(1j * phases), or 0 for an element that is off"
            )
        return kept_if_close(self.at_phases(angles) * (moduli > 0), reflections)

    def training(self, pattern: str, subphases: int, share: Share = WHOLE) -> Training:
        return standard_training(pattern, subphases, self.phases, self.hardware, share)

    @property
    def usual_bits(self) -> int:
        return self.size // self.count * (self.hardware.phase_bits or NUMBER_BITS)

    @property
    def response(self) -> Hardware:
        return self.hardware

    def reflection_at(self, point: Array) -> Array:
        return np.asarray(np.exp(1j * point))

    def point_of(self, reflection: Array) -> Array:
        """It may have the amplitude of the law already."""
        moduli, angles = np.abs(reflection), np.angle(reflection)
        if (off := np.abs(moduli - 1)).max() > TOLERANCE:
            off = np.minimum(off, np.abs(moduli - np.abs(self.hardware.response(angles))))
        if off.max() > TOLERANCE:
            raise Impossible("is not of unit modulus; return exp(1j * phases)")
        return np.asarray(angles)

    def start_of(self, task: Task) -> Array:
        """Any complex start will do. Real numbers are more likely to be phases by mistake."""
        if (initial := task.initial) is None:
            return task.angles
        if not np.count_nonzero(initial.imag) and not np.isin(initial.real, (-1, 0, 1)).all():
            self.applied(initial)
        return np.asarray(np.arctan2(initial.imag, initial.real))

    def adapted(self, method: Method) -> Method:
        return method
