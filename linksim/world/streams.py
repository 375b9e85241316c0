"""Random streams, keyed by seed, drop and purpose."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from attrs import field, frozen

from linksim.arrays import Rng


class Purpose(IntEnum):
    """The numbers are part of every result: add new ones, and never change these."""

    POSITIONS = 0
    BS_IRS_ANGLES = 1
    DIRECT_FADING = 2
    IRS_FADING = 3
    TRAINING_NOISE = 4
    OPTIMISER = 5
    DATA = 6
    BACKHAUL_LOSS = 7
    BACKHAUL_DELAY = 8
    ESTIMATOR = 9
    SIGHT_PHASES = 10
    PROTOCOL = 11
    TRAFFIC = 12
    DECODING = 13
    BS_IRS_FADING = 14
    HEADINGS = 15
    BLOCKAGE = 16
    SOURCE = 17
    SCHEDULING = 18
    STUCK_ELEMENTS = 19
    PHASE_NOISE = 20
    AMPLIFIER_NOISE = 21
    DIRECT_DISPERSION = 22
    BS_IRS_DISPERSION = 23
    IRS_DISPERSION = 24
    AGENT = 25


_PURPOSES_IN_A_BRANCH = 1000
_DROPS_AT_ONCE = 16
# Nearly every drop draws from these.
_USUAL = (
    Purpose.POSITIONS, Purpose.BS_IRS_ANGLES, Purpose.DIRECT_FADING, Purpose.IRS_FADING,
    Purpose.TRAINING_NOISE, Purpose.DATA,
)  # fmt: skip


@frozen
class Streams:
    """Cell 0 has the branch 0, and so the streams of a run with one cell."""

    seed: int
    drop: int
    branch: int = 0
    _ready: dict[Purpose, Rng] = field(factory=dict, init=False, eq=False, repr=False)

    @classmethod
    def in_turn(cls, seed: int, drops: range) -> Iterator["Streams"]:
        """Seeding is much of a small drop's time, and is far quicker for many streams in one go."""
        for first in range(0, len(drops), _DROPS_AT_ONCE):
            several = [cls(seed, drop) for drop in drops[first : first + _DROPS_AT_ONCE]]
            for streams in several:
                streams._ready.update({purpose: streams.open(purpose) for purpose in _USUAL})
            yield from several

    def of_cell(self, cell: int) -> "Streams":
        return Streams(self.seed, self.drop, 2 * cell) if cell else self

    def from_cell(self, cell: int) -> "Streams":
        """For the links from its arrays to the other cells."""
        return Streams(self.seed, self.drop, 2 * cell + 1)

    def open(self, purpose: Purpose) -> Rng:
        """From its start, however often it is opened."""
        if purpose in self._ready:
            return self._ready.pop(purpose)
        key = self.drop, purpose + _PURPOSES_IN_A_BRANCH * self.branch
        sequence = np.random.SeedSequence(self.seed, spawn_key=key)
        return np.random.Generator(np.random.PCG64(sequence))
