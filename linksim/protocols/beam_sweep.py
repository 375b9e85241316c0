"""Trying each beam of a codebook, with no estimate of the cascaded channel."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linksim.protocols.base import Protocol
from linksim.timeline.bs.base_station import BaseStation


class BeamSweep(Protocol):
    """One sub-phase for each of `protocol.beams` beams. The BS sends the best one's index."""

    @cached_property
    def beams(self) -> NDArray[np.complex128]:
        return self.steering(self.scenario.protocol.beams if self.groups else 1)

    def patterns(self, block: int) -> NDArray[np.complex128]:
        return self.beams

    codebook = patterns

    def serve(self, bs: BaseStation) -> Any:
        policy, times = self.scenario.data.policy, self.scenario.bs
        observations = yield from bs.listen()
        yield from bs.compute(times.processing_time)
        designs = [bs.precode(heard, bs.prior.noise) for heard in np.moveaxis(observations, -2, 0)]
        if policy == "bridge":
            bs.transmit(designs[-1])  # The surface still holds the last beam.
        yield from bs.compute(len(designs) * times.iteration_time)
        best = int(np.argmax([design.score for design in designs]))
        if policy == "eager":
            bs.transmit(designs[best])
        yield from bs.push(best)
        if policy != "eager":
            bs.transmit(designs[best])
