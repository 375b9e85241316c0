"""What a scheme with no surface need not pay, and what else it may try."""

from collections.abc import Iterator
from typing import Any

from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.protocols import BUILT_IN
from linksim.scenario.schema import Settings

PILOTS, CELL_PILOTS = "training.pilot_symbols", "cells.pilots"
# The guard waits for the surface to switch, and the iterations design its phases.
UNPAID = {"training.guard": None, "bs.iteration_time": None}


def sends_pilots(settings: Settings) -> bool:
    return settings.training.estimator != "perfect" or settings.protocol.name != "paper"


def pilot_lengths(settings: Settings) -> Iterator[int]:
    """K times 1, 1.5, 2, 3, 4, 6 and so on, up to half a block."""
    length, most = settings.users.count, Timing.of(settings).symbols // 2
    most //= derived.pilot_sets(settings)
    yield length
    while longer := [n for n in (-(-3 * length // 2), 2 * length) if n <= most]:
        yield from dict.fromkeys(longer)
        length *= 2


def pilot_plans(settings: Settings) -> list[dict[str, Any]]:
    """With one sub-phase, orthogonal pilots cost little, so a fair baseline must try them."""
    several = settings.cells.offsets and sends_pilots(settings)
    return [{CELL_PILOTS: plan} for plan in ("shared", "orthogonal")] if several else [{}]


def to_papers_protocol(settings: Settings) -> dict[str, Any]:
    """The keys to unset. Those that the old protocol ignored must stay without effect."""
    own = [key for needs in BUILT_IN.values() for key in needs.own_keys]
    own += [f"protocol.options.{name}" for name in settings.protocol.options]
    if isinstance(name := settings.protocol.name, str):
        own += [key for key in BUILT_IN[name].unused_keys if key.startswith("training.")]
    return dict.fromkeys(["protocol.name", *own])
