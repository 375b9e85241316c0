"""The scenario's estimator, built for a block's patterns and the surface's wiring."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linksim.arrays import Array, adjoint, squared
from linksim.errors import ProtocolMistake
from linksim.phy.estimate import Estimate
from linksim.phy.estimator_table import ESTIMATORS, Sounding
from linksim.phy.training import Training
from linksim.phy.wiring import Users
from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.scenario.surfaces import surface_of
from linksim.timeline.bs.knowledge import Foreknowledge

_NEARLY_ONE = 1.1


class Prepared(NamedTuple):
    """`mmse` takes each element alone, which is `far_from_mmse` unless patterns are orthogonal."""

    estimate: Callable[[Array], Estimate]
    far_from_mmse: bool = False


def prepared(name: str, settings: Settings, known: Foreknowledge, training: Training) -> Prepared:
    views = known.wiring.as_columns_see(training)
    each = [(users, _estimating(name, settings, known, seen)) for users, seen in views]

    def estimate(observations: Array) -> Estimate:
        return _joined([(users, own(observations)) for users, own in each], known)

    far = name == "mmse" and any(seen.noise_growth > _NEARLY_ONE for _, seen in views)
    return Prepared(each[0][1] if views[0][1] is training else estimate, far)


def _estimating(
    name: str, settings: Settings, known: Foreknowledge, seen: Training
) -> Callable[[Array], Estimate]:
    """It estimates the columns, whose patterns are `seen`."""
    kind, (subphases, groups) = ESTIMATORS[name], seen.patterns.shape
    mend = "or use training.estimator = 'joint'"
    if kind.per_element and subphases <= groups:
        raise ProtocolMistake(
            f"{subphases} patterns are too few for '{name}'; give {groups + 1}, {mend}"
        )
    if kind.per_element and not seen.separates_groups:
        raise ProtocolMistake(
            f"'{name}' cannot tell the direct link and the elements apart with these "
            f"patterns, as the surface applies them; give [1, patterns] full rank, {mend}"
        )
    assert kind.build is not None
    return kind.build(sounding(settings, known, seen)).estimate


def sounding(settings: Settings, known: Foreknowledge, seen: Training) -> Sounding:
    sizes, further = (settings.users.count, settings.bs.antennas, settings.irs.group_size), None
    if noise := surface_of(settings.irs).added_noise:
        passed = known.bs_irs() * np.sqrt(squared(seen.patterns).mean(0))
        energy = noise / derived.bandwidth(settings) * derived.subbands(settings)
        variance = energy / derived.pilot_energy(settings)
        further = variance * passed @ adjoint(passed) if passed.any() else None
    contamination = known.neighbours.contamination if known.neighbours else None
    return Sounding(*sizes, seen, known.noise, known.prior, further, contamination)


def _joined(found: list[tuple[Users, Estimate]], known: Foreknowledge) -> Estimate:
    """Each user's columns from its own view, as a cascaded channel."""
    direct, columns = np.array(found[0][1].direct), np.array(found[0][1].cascaded)
    for users, estimate in found[1:]:
        direct[..., users, :] = estimate.direct[..., users, :]
        columns[..., users, :, :] = estimate.cascaded[..., users, :, :]
    return Estimate(direct, known.wiring.from_columns(columns, known.bs_irs))
