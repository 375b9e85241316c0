"""From a scenario to its protocol."""

import copy
from collections import deque
from collections.abc import Mapping
from functools import partial

import numpy as np

from linksim.protocols.agent import Agent
from linksim.protocols.base import Protocol
from linksim.protocols.beam_sweep import BeamSweep
from linksim.protocols.tracking import Tracking
from linksim.protocols.two_timescale import TwoTimescale
from linksim.scenario.own_code.plugins import blame
from linksim.scenario.schema import Settings
from linksim.surfaces.base import Surface
from linksim.timeline.setup import Setup
from linksim.world.inputs import Inputs

CLASSES: dict[str, type[Protocol]] = {
    "paper": Protocol,
    "two-timescale": TwoTimescale,
    "beam-sweep": BeamSweep,
    "tracking": Tracking,
    "agent": Agent,
}
_MUTABLE = (list, dict, set, deque, bytearray, np.ndarray, np.random.Generator)


def setup_of(settings: Settings, inputs: Inputs | None = None) -> Setup:
    """The scenario's files are read now, unless `inputs` holds them."""
    name = settings.protocol.name
    chosen = CLASSES[name] if isinstance(name, str) else name.function
    assert isinstance(chosen, type)
    members = {name: value for base in chosen.__mro__[::-1] for name, value in vars(base).items()}
    state = {k: v for k, v in members.items() if isinstance(v, _MUTABLE) and k[:2] != "__"}
    inputs = inputs or Inputs.read(settings)
    return Setup(settings, inputs, partial(_new_instance, chosen, settings, state))


def _new_instance(
    chosen: type[Protocol],
    settings: Settings,
    state: Mapping[str, object],
    surface: Surface,
    cell: int,
) -> Protocol:
    """`state` is what stands in the class's body. Shared, it would leak from drop to drop."""
    try:
        protocol = object.__new__(chosen)
        given = {"scenario": settings, "options": settings.protocol.options}
        hidden = {"_linksim_surface": surface, "_linksim_cell": cell}
        vars(protocol).update(
            state and copy.deepcopy(state), groups=surface.size, **hidden, **given
        )
        chosen.__init__(protocol)
    except Exception as error:
        raise blame(error, chosen.__name__, None) from None
    return protocol
