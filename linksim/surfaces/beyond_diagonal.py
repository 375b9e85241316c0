"""A surface whose elements are joined in lossless, reciprocal networks."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array, Rng, adjoint
from linksim.beamforming import networks
from linksim.beamforming.methods import Method
from linksim.beamforming.problem import Options, Phases, Problem
from linksim.phy.networks import Networks
from linksim.phy.surface import Hardware
from linksim.phy.wiring import Wiring
from linksim.surfaces.base import TOLERANCE, Impossible, Surface, kept_if_close

MAX_CONNECTED = 256


@frozen(slots=False)
class BeyondDiagonal(Surface):
    """Each network joins `connected` neighbours, and is symmetric and unitary."""

    connected: int

    @cached_property
    def networks(self) -> Networks:
        return Networks(self.phases // self.connected, self.connected)

    @property
    def size(self) -> int:
        return self.phases * (self.connected + 1) // 2

    def lifted(self, values: Array) -> Array:
        return self.networks.spread(values)

    @property
    def action_size(self) -> int:
        return self.size

    def at_action(self, action: Array) -> Array:
        """Each network is exp(jπA), for the real and symmetric A with this upper triangle."""
        values, vectors = np.linalg.eigh(self.networks.matrices(action))
        return self.networks.entries((vectors * np.exp(1j * np.pi * values)[:, None]) @ vectors.mT)

    def applied(self, reflections: Array, in_training: bool = False) -> Array:
        matrices = self.networks.matrices(reflections)
        on = matrices.any(-1, keepdims=True) | (not in_training)
        excess = adjoint(matrices) @ matrices - on * np.eye(self.connected)
        if (worst := np.abs(excess).max()) > 2 * TOLERANCE:
            raise Impossible(
                f"has a network that is not unitary, since ΘᴴΘ is {worst:.3g} off the identity; "
                "give the upper triangle, row by row, of each symmetric and unitary Θ"
            )
        return kept_if_close(
            self.networks.entries(networks.nearest_possible(matrices)), reflections
        )

    def ends(self) -> tuple[Array, Array]:
        return Networks(self.elements // self.connected, self.connected).ends

    def wiring(self, behind: Callable[[], Array]) -> Wiring:
        return self.networks

    def columns_of(self, cascaded: Array) -> Array:
        return cascaded.take(self.networks.diagonal, axis=-1)

    def _search(
        self, method: Method, problem: Problem, start: Array, options: Options, rng: Rng
    ) -> Phases:
        """A diagonal start first gets the best phases, so that no network ends below them."""
        if not method.searched:
            return super()._search(method, problem, start, options, rng)
        found, phases = Phases(start), start[self.networks.diagonal]
        if np.count_nonzero(start) == np.count_nonzero(phases):
            passive = evolve(problem, cascaded=self.columns_of(problem.cascaded))
            half = options.max_iterations // (1 if self.connected == 1 else 2)
            plain = evolve(options, hardware=Hardware(), max_iterations=max(half, 1))
            found = method.optimise(passive, np.angle(phases), plain, rng)
            found = found._replace(point=self.at_phases(found.point))
        left = options.max_iterations - len(found.history)
        if self.connected == 1 or not left:
            return found
        further = networks.optimise(problem, self.networks, found, left, options)
        return further._replace(history=[*found.history, *further.history])
