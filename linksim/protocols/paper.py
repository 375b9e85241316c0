"""The paper's block: train, estimate, optimise, push the phases, and send data."""

from linksim.timeline.bs.base_station import BaseStation
from linksim.timeline.clock import Steps


def serve_block(bs: BaseStation, policy: str) -> Steps[None]:
    """`policy` says what the BS sends until the surface has acknowledged: see data.policy."""
    observations = yield from bs.listen()
    estimate = yield from bs.estimate(observations)
    if policy == "bridge":
        bs.transmit(estimate)
    design = yield from bs.optimise(estimate)
    if policy == "eager":
        bs.transmit(design)
    yield from bs.push(design.reflection)
    if policy != "eager":
        bs.transmit(design)
