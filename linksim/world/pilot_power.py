"""How strongly the pilots reach a surface on average, as an installer could work it out."""

from linksim.arrays import squared
from linksim.scenario import derived, places
from linksim.scenario.own_channels import is_modelled
from linksim.scenario.schema import Settings
from linksim.world.own_links import OwnLinks
from linksim.world.site import site_of
from linksim.world.streams import Streams

_SPOTS_ALONG = 64, 64, 4


def mean_pilot_power(settings: Settings, own_links: OwnLinks | None) -> float:
    """In watts, of all users at all elements of the surface that gets most."""
    users = settings.users
    if own_links and not is_modelled(settings):
        links = own_links(Streams(settings.seed, 0)).pool().links["irs_user"]
        gains = (
            squared(links)
            .mean((0, 1, 2, 3), dtype=float)
            .reshape(derived.surfaces(settings), -1)
            .mean(1)
        )
    else:
        spots = places.user_spots(users, _SPOTS_ALONG)
        gains = (
            site_of(settings.bs, settings.irs, settings.channel).irs_user.view(spots).gains.mean(0)
        )
    return float(users.count * users.pilot_power * settings.irs.elements * gains.max())
