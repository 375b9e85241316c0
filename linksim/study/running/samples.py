"""A data set's arrays: what each block's BS heard and made of it, beside the truth."""

import numpy as np

from linksim.arrays import Array
from linksim.scenario import derived
from linksim.scenario.places import has_heights
from linksim.timeline.records.ledger import Outcome
from linksim.timeline.setup import Setup

_REAL = "rates", "positions"


def sample_layout(setup: Setup) -> dict[str, tuple[tuple[int, ...], type]]:
    """Each array's shape for a drop, and its type. S is the most patterns of any block."""
    settings, groups = setup.settings, setup.surface.size
    users, antennas, band = settings.users.count, settings.bs.antennas, derived.band_shape(settings)
    trainings = {
        training for cell in setup.cells for training in cell.schedule.trainings if training
    }
    subphases = max((len(training.patterns) for training in trainings), default=0)
    shapes = {
        "observations": (*band, users, subphases, antennas),
        "patterns": (subphases, groups),
        **dict.fromkeys(("direct", "estimated_direct"), (*band, users, antennas)),
        **dict.fromkeys(("cascaded", "estimated_cascaded"), (*band, users, antennas, groups)),
        "reflection": (groups,),
        "precoder": (*band, antennas, users),
        "rates": (users,),
        "positions": (users, 2 + has_heights(settings)),
    }
    first = settings.blocks, *[len(setup.cells)] * (len(setup.cells) > 1)
    return {
        name: (first + shape, float if name in _REAL else complex) for name, shape in shapes.items()
    }


class Samples:
    """What a block did not have stays NaN."""

    def __init__(self, drops: range, setup: Setup) -> None:
        self._first, self._axes = drops.start, 2 + (len(setup.cells) > 1)
        self.arrays: dict[str, Array] = {
            name: np.full((len(drops), *shape), np.nan, kind)
            for name, (shape, kind) in sample_layout(setup).items()
        }

    def keep(self, outcome: Outcome) -> None:
        row, truth, estimate, design = (
            outcome.row,
            outcome.truth(),
            outcome.estimate,
            outcome.design,
        )
        found: dict[str, Array] = {
            "direct": truth.direct,
            "cascaded": truth.cascaded,
            "rates": row["rate"],
        }
        if estimate:
            found |= {"estimated_direct": estimate.direct, "estimated_cascaded": estimate.cascaded}
        if design:
            found |= {"reflection": design.reflection, "precoder": design.precoder}
        place = (row["drop"] - self._first, row["block"], row["cell"])[: self._axes]
        for name, values in found.items():
            self.arrays[name][place] = values
        positions = self.arrays["positions"][place]
        positions[:, :2], positions[:, 2:] = row["position"], row["height"][:, None]
        if (heard := outcome.observations) is not None and outcome.block.training:
            self.arrays["observations"][place][..., : heard.shape[-2], :] = heard
            self.arrays["patterns"][place][: heard.shape[-2]] = outcome.block.training.patterns
