"""Random streams, keyed by seed, drop and purpose."""

from enum import IntEnum

import numpy as np
from attrs import frozen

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


@frozen
class Streams:
    seed: int
    drop: int

    def open(self, purpose: Purpose) -> Rng:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.drop, int(purpose)))
        return np.random.Generator(np.random.PCG64(sequence))
