"""How strongly the pilots reach a surface on average, as an installer could work it out."""

import numpy as np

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
            squared(links).mean((0, 1), dtype=float).reshape(derived.surfaces(settings), -1).mean(1)
        )
    else:
        low, high = places.region(users)
        along = np.meshgrid(*((np.arange(count) + 0.5) / count for count in _SPOTS_ALONG))
        spots = low + (high - low) * np.stack(along, -1).reshape(-1, 3)
        spots = places.in_space(users.positions) if users.positions else spots
        gains = (
            site_of(settings.bs, settings.irs, settings.channel).irs_user.view(spots).gains.mean(0)
        )
    return float(users.count * users.pilot_power * settings.irs.elements * gains.max())
