"""Rules for the built-in protocols, and for options."""

import math
from collections.abc import Iterator

from linksim.errors import InputError
from linksim.phy.tracker import TRACKED_BLOCKS
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.own_channels import origin
from linksim.scenario.rules.sizes import MAX_ENTRIES
from linksim.scenario.schema import Settings
from linksim.scenario.values.options import MAX_OPTIONS
from linksim.units import duration_text

IDLE_OPTIONS = "protocol.options is for a protocol of your own, so it has no effect here."
_SETTLED_BLOCKS = 20


def mistakes(settings: Settings) -> Iterator[str]:
    if len(settings.protocol.options) > MAX_OPTIONS:
        yield f"protocol.options holds at most {MAX_OPTIONS} options; group some in lists"
    if settings.protocol.name == "tracking":
        yield from _check_tracking(settings)
    if settings.protocol.name == "agent" and settings.irs.elements:
        yield from _check_agent(settings)


def _check_agent(settings: Settings) -> Iterator[str]:
    if settings.training.estimator == "perfect":
        yield "an agent sees pilots, and training.estimator = 'perfect' sends none; choose another"
    if not settings.training.noise:
        yield "an agent's pilots are normalised by the noise, so training.noise must be above 0"


def require_agent(settings: Settings) -> None:
    """Before a run. An Environment needs none."""
    if settings.protocol.name == "agent" and settings.irs.elements and not settings.protocol.agent:
        raise InputError(
            "protocol.name = 'agent' has nobody to ask; in Python, set protocol.agent to a "
            "function from an observation to an action, or use linksim.Environment"
        )


def _check_tracking(settings: Settings) -> Iterator[str]:
    if key := origin(settings):
        if settings.protocol.assumed_doppler is None:
            yield (
                f"protocol.name = 'tracking' needs channel.doppler above 0, which {key} does not "
                "have; give a channel for each block, and set protocol.assumed_doppler"
            )
        if settings.channel.files.cascaded.path and settings.irs.elements:
            yield (
                "'tracking' needs the BS-RIS channel H1, which channel.files.cascaded hides; give "
                "both links"
            )
    elif not settings.channel.doppler and settings.users.speed is None:
        yield (
            "protocol.name = 'tracking' needs channel.doppler above 0, or users.speed: otherwise "
            "each block's fading is new, and there is nothing to track"
        )
    timing, subphases = Timing.of(settings), settings.training.subphases
    if subphases * timing.subphase > timing.block:
        yield (
            f"training.subphases = {subphases}, each {duration_text(timing.subphase / 1e9)}, do "
            f"not fit in frame.coherence_time = {duration_text(timing.block / 1e9)}; give fewer"
        )
    users, unknowns = settings.users.count, settings.bs.antennas + derived.elements(settings)
    if unknowns > (most := math.isqrt(MAX_ENTRIES // users) // TRACKED_BLOCKS):
        yield (
            f"with {users} users, 'tracking' follows at most {most} antennas and elements "
            f"together, not {unknowns}; give fewer"
        )


def notes(settings: Settings) -> Iterator[str]:
    protocol = settings.protocol
    if protocol.options and isinstance(protocol.name, str):
        yield IDLE_OPTIONS
    if protocol.name == "tracking":
        yield from _tracking_notes(settings)
    if protocol.name != "two-timescale" or protocol.period == 1:
        return
    if (settings.blocks - settings.warmup_blocks) % protocol.period:
        yield (
            "Under 'two-timescale', the counted blocks are no multiple of protocol.period, so "
            "blocks with full training and fresh phase shifts are not weighted as in a long run."
        )
    redrawn = not settings.channel.doppler and settings.users.speed is None
    if redrawn and not origin(settings):
        yield (
            "With no channel.doppler each block draws new fading, so phase shifts kept from an "
            "earlier block match only the line-of-sight part."
        )
    if settings.training.estimator == "perfect":
        yield (
            "Perfect CSI replaces only the full trainings; the pilots between them are still "
            "simulated."
        )


def _tracking_notes(settings: Settings) -> Iterator[str]:
    if settings.blocks < _SETTLED_BLOCKS and not settings.warmup_blocks:
        yield (
            "The tracker has not converged in a drop's first blocks, and the metrics include "
            "them; raise blocks, or set warmup_blocks."
        )
    if settings.channel.doppler * settings.frame.coherence_time > 0.38:
        yield "The channel decorrelates within a block, so tracking has little to go on."
