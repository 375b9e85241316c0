"""The paper's block, with an agent in the optimiser's place."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from linksim.protocols.base import Protocol
from linksim.timeline.bs.base_station import BaseStation

_LARGEST = 1e30


class Agent(Protocol):
    """It sees the pilots, and chooses the reflection. The BS precodes from its own estimate."""

    @property
    def observation_space(self) -> Any:
        from gymnasium.spaces import Box

        scenario = self.scenario
        band = [scenario.frame.subbands] if scenario.frame.subbands else []
        pilots = scenario.users.count, scenario.training.subphases, scenario.bs.antennas
        return Box(-_LARGEST, _LARGEST, (*band, *pilots, 2), np.float32)

    @property
    def action_space(self) -> Any:
        from gymnasium.spaces import Box

        return Box(-1, 1, (self.action_size,), np.float32)

    def serve(self, bs: BaseStation) -> Any:
        if self.cell or not self.groups:
            yield from super().serve(bs)
            return
        policy, observations = self.scenario.data.policy, (yield from bs.listen())
        estimate = yield from bs.estimate(observations)
        if policy == "bridge":
            bs.transmit(estimate)
        action = yield from bs.ask(_at_unit_noise(observations, bs.prior.noise))
        design = yield from bs.optimise(estimate, reflection=self.reflection_of(action))
        if policy == "eager":
            bs.transmit(design)
        yield from bs.push(design.reflection)
        if policy != "eager":
            bs.transmit(design)


def _at_unit_noise(observations: NDArray[Any], noise: float) -> NDArray[np.float32]:
    """With the real and the imaginary part along a last axis."""
    parts = np.ascontiguousarray(observations)[..., None].view(float) / noise**0.5
    return np.asarray(parts.clip(-_LARGEST, _LARGEST), np.float32)
