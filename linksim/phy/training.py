"""Pilot sequences, and the patterns that the surface steps through during training."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import frozen

from linksim.arrays import Array, squared
from linksim.phy.inverse import Inverse
from linksim.phy.surface import Hardware


def pilot_sequences(users: int, symbols: int, energy_j: float) -> Array:
    """Orthogonal rows, (K, T), each with xᴴx = energy_j."""
    turns = np.outer(np.arange(users), np.arange(symbols)) / symbols
    pilots: Array = np.sqrt(energy_j / symbols) * np.exp(2j * np.pi * turns)
    return pilots


@frozen(eq=False, slots=False)
class Training:
    """The reflection that each group really applies in each sub-phase: (S, G).

    `orthogonal` promises that the columns of [1, patterns] are, each with the squared norm S.
    """

    patterns: Array
    orthogonal: bool = False

    def __attrs_post_init__(self) -> None:
        self.patterns.flags.writeable = False  # Every drop shares them.

    @cached_property
    def inverse(self) -> Inverse:
        return Inverse(self.patterns, self.orthogonal)

    @cached_property
    def noise_growth(self) -> float:
        """How much more noise least squares leaves than with orthogonal columns of these norms."""
        if self.orthogonal:
            return 1.0
        norms = np.append(len(self.patterns), squared(self.patterns).sum(0))
        return float(np.mean(self.inverse.variance * norms))

    @property
    def separates_groups(self) -> bool:
        return bool(self.inverse.exists)


class Share(NamedTuple):
    """Where several cells take their patterns from one set: the `own` part of so many."""

    own: int = 0
    parts: int = 1


WHOLE = Share()


def standard_training(
    pattern: str, subphases: int, groups: int, hardware: Hardware, share: Share = WHOLE
) -> Training:
    """The "dft" or "on-off" patterns, as `hardware` applies them."""
    if not subphases:
        return Training(np.zeros((0, groups), dtype=complex))
    own, total = share.own * groups + np.arange(groups), share.parts * groups
    if pattern == "on-off":
        # Everything off, then one group on at a time; further sub-phases start over.
        switched_on = np.arange(subphases)[:, None] % (total + 1) == 1 + own
        phases = hardware.nearest(np.full(groups, hardware.strongest_phase))
        return Training(switched_on * hardware.response(phases))
    return _dft_training(subphases, own, total, hardware)


def _dft_training(subphases: int, own: Array, groups: int, hardware: Hardware) -> Training:
    """Group g follows column g + 1 of the S-point DFT; column 0 is the direct channel's.

    With S ≤ G, runs of neighbours share the S − 1 columns. benchmarks/joint_patterns.py holds
    that against other candidates.
    """
    columns = 1 + own * min(subphases - 1, groups) // max(groups, 1)
    responses = hardware.response(hardware.nearest(_dft_phases(subphases, hardware)))
    patterns = np.empty((subphases, len(own)), dtype=complex)
    for subphase, pattern in enumerate(patterns):
        pattern[:] = responses[subphase * columns % subphases]
    return Training(patterns, orthogonal=subphases > groups and hardware == Hardware())


def _dft_phases(subphases: int, hardware: Hardware) -> Array:
    phases: Array = -2 * np.pi * np.arange(subphases) / subphases
    if hardware.phase_bits == 1:
        # Rounded to one bit as they stand, columns c and S − c would coincide. An eighth of a
        # turn parts them, provided that ties all round toward the same level.
        phases += np.pi / 4
        phases += 1e-9 * np.sign(np.sin(phases))
    elif hardware.phase_bits:
        phases += 1e-9  # Ties that round to even would make columns coincide too.
    return phases
