"""The class that every protocol derives from."""

from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike, NDArray

from linksim.protocols import paper
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.own_code.plugins import ProtocolBase
from linksim.scenario.schema import Settings
from linksim.scenario.values.kinds import Count, read_as
from linksim.scenario.values.options import Options
from linksim.surfaces.base import Surface
from linksim.timeline import argument_checks
from linksim.timeline.bs.base_station import BaseStation, inheritable
from linksim.timeline.irs.stored_patterns import MAX_STORED_PHASES, require_fit
from linksim.world.codebook import steering_codebook


class Protocol(ProtocolBase):
    """What the base station does in each coherence block. Set `protocol.name` to a subclass.

    Override `serve`, `patterns` or both; the rest follows the protocol "paper". Each drop gets a
    new instance, so keep state on `self`, and set it up in an `__init__` with no arguments.

    scenario: the resolved scenario, in SI units.
    options: its `protocol.options`, as `self.options.NAME` or `self.options.get("NAME", default)`.
    groups: G, the length of a reflection, which is the vector of RIS reflection coefficients. For
        a passive RIS, it is the number of phase shifts.
    restores_phases: set it on the class to have the RIS return to its phase shifts for data after
        each block's training patterns. Otherwise it keeps the last pattern.

    Training uses uplink pilots and TDD reciprocity. In training sub-phase s, the BS observes
    direct[k] + cascaded[k] @ patterns[s] + noise for user k.
    `help(linksim.BaseStation)` lists the steps that `serve` is built from.

    >>> import linksim
    >>> class TrainOnce(linksim.Protocol):
    ...     def patterns(self, block):
    ...         return super().patterns(block) if block == 0 else None
    ...
    ...     def serve(self, bs):
    ...         if bs.block == 0:
    ...             estimate = yield from bs.estimate((yield from bs.listen()))
    ...             self.design = yield from bs.optimise(estimate)
    ...             yield from bs.push(self.design.reflection)
    ...         bs.transmit(self.design)
    >>> keys = {"protocol.name": TrainOnce, "blocks": 4, "drops": 2, "channel.doppler": 0.5}
    >>> round(linksim.run(linksim.Scenario(keys)).metrics["training_share"].mean, 3)
    0.017
    """

    scenario: Settings
    options: Options
    groups: int
    restores_phases = False
    _linksim_surface: Surface  # A subclass is free to use any shorter name.
    _linksim_cell: int

    @cached_property
    def cell(self) -> int:
        """The number of its cell, from 0. Each of `cells.offsets` has an instance of its own."""
        return self._linksim_cell

    def patterns(self, block: int) -> ArrayLike | None:
        """(S, G): the training patterns that the RIS steps through as the block begins, or None.

        Entries are exp(1j * phase), or 0 for an element that is off. By default they are those
        of `training.pattern` and `training.subphases`. The RIS controller stores them beforehand,
        so they may depend on `block` and the scenario, but not on any received pilots.
        """
        timing = Timing.of(self.scenario)
        require_fit(timing.subphases, self.scenario, timing, "training.subphases")
        return derived.training(self.scenario, self._linksim_surface, self._linksim_cell).patterns

    def codebook(self, block: int) -> ArrayLike | None:
        """(size, G): the reflections that `bs.push(index)` can name in this block, or None."""
        return None

    def steering(self, size: int) -> NDArray[Any]:
        """(size, G): beams toward evenly spaced direction cosines along the rows of the RIS.

        They compensate for the BS's direction, and are tilted toward the middle of the users' area.
        """
        most = MAX_STORED_PHASES // max(self.groups, 1)
        beams = steering_codebook(self.scenario, read_as("size", size, Count(1, most)))
        return self._linksim_surface.lifted(beams)

    @cached_property
    def action_size(self) -> int:
        """How many numbers `reflection_of` takes. For a passive surface, it is `groups`."""
        return self._linksim_surface.action_size

    def reflection_of(self, action: ArrayLike) -> NDArray[Any]:
        """(G,): a reflection that the RIS can apply, from an agent's numbers between −1 and 1."""
        surface = self._linksim_surface
        return surface.at_action(argument_checks.action(action, (surface.action_size,)))

    @inheritable
    def serve(self, bs: BaseStation) -> Any:
        """Serve one block, as a generator of `bs`'s steps. It is stopped when the block ends.

        By default it follows the protocol "paper", under `data.policy`.
        """
        return paper.serve_block(bs, self.scenario.data.policy)
