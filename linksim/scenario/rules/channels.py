"""Rules for the surface's shape, the links, and what the BS knows of them."""

from collections.abc import Iterator

from linksim.phy.estimator_table import kind_of
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.own_channels import is_modelled, origin, own_channel_notes
from linksim.scenario.rules.site_validity import site_notes
from linksim.scenario.schema import Settings


def mistakes(settings: Settings) -> Iterator[str]:
    irs, channel = settings.irs, settings.channel
    columns, left_over = divmod(irs.elements, irs.rows)
    if left_over:
        yield (
            f"irs.rows = {irs.rows} does not divide irs.elements = {irs.elements}; give full rows"
        )
    if irs.group_size > irs.elements > 0:
        yield (
            f"irs.group_size = {irs.group_size} exceeds the surface; give at most {irs.elements}"
        )
    elif irs.rows > 1 and not left_over and columns % irs.group_size and irs.group_size % columns:
        yield (
            f"irs.group_size = {irs.group_size} would join elements at opposite edges; "
            f"give a divisor or a multiple of the row length, {columns}"
        )
    if irs.rows > 1 and channel.irs_user.correlation not in (0, "sinc"):
        yield (
            f"channel.irs_user.correlation = {channel.irs_user.correlation} describes a line of "
            f"elements, but irs.rows = {irs.rows}; use 'sinc'"
        )


def notes(settings: Settings) -> Iterator[str]:
    channel, modelled = settings.channel, is_modelled(settings)
    sighted = channel.direct.rician_factor or channel.irs_user.rician_factor
    uses_statistics = kind_of(settings.training.estimator).uses_prior
    uses_statistics = uses_statistics and not derived.swept_beams(settings)
    uses_statistics = uses_statistics or settings.protocol.name == "tracking"
    aimed = sighted and modelled and uses_statistics and settings.training.knows_sight_direction
    trusting = aimed and settings.training.knows_sight_phase
    if trusting and settings.users.speed:
        yield (
            "The BS assumes that each line of sight keeps its initial phase, although the users "
            "move; leave out training.knows_sight_phase."
        )
    elif trusting:
        yield (
            "The BS knows the phase of each line of sight without any pilot, which makes the "
            "estimates optimistic; with training.knows_sight_phase = false it must estimate those "
            "phases."
        )
    elif aimed:
        yield (
            "The BS knows the exact direction of each user's line of sight without any pilot, "
            "which is optimistic for short training; see training.knows_sight_direction."
        )
    if modelled:
        yield from site_notes(settings)
    if not origin(settings):
        short = 0 < Timing.of(settings).subphases <= derived.phases(settings)
        rank_one = channel.bs_irs.rank == "one" and channel.bs_irs.rician_factor is None
        short = short and not channel.irs_user.rician_factor
        if short and not derived.swept_beams(settings) and rank_one:
            yield "Short training needs a high-rank BS-RIS link, and channel.bs_irs.rank is 'one'."
    else:
        yield from own_channel_notes(settings, uses_statistics)
