"""One drop's world: where the users are, the true channels, and what the BS knows of them."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from attrs import evolve, frozen

from linksim.arrays import Array
from linksim.phy.blockage import BlockedFading, Spells
from linksim.phy.contamination import Neighbours
from linksim.phy.fading import Channels, Fading, HeldFading, ReplayedFading
from linksim.phy.priors import Prior
from linksim.phy.surface import sum_groups
from linksim.phy.wideband.priors import WidePrior
from linksim.phy.wiring import Diagonal, Wiring
from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.scenario.surfaces import has_faults, kept_amplitude, surface_of
from linksim.world.layout import Layout
from linksim.world.own_links import OwnDrop, OwnLinks
from linksim.world.streams import Purpose, Streams
from linksim.world.wide_layout import layout_of


@frozen(eq=False)
class World:
    """The BS knows `prior`, `start_angles`, `wiring` and `bs_irs`; the rest is the medium's.

    Two are functions of the time. `positions` gives (K, 3), and NaN where files do not tell.
    `powers` gives the expected ones, (K,) and (K, G), which normalise the estimation errors.
    Where the air sees each element of a group, `summed` is the size of the groups.
    Where one's own `bs_irs_changes` from block to block, the BS knows that of the first.
    Among several cells, the BS also knows the statistics of its `neighbours`.
    """

    positions: Callable[[float], Array]
    fading: Fading
    powers: Callable[[float], tuple[Array, Array]]
    prior: Callable[[], Prior | WidePrior]
    start_angles: Array
    wiring: Wiring
    summed: int
    bs_irs: Array | None
    bs_irs_changes: bool = False
    neighbours: Neighbours | None = None

    def truth(self, time_s: float) -> Channels:
        """The channels that the BS tries to estimate."""
        channels = self.fading.at(time_s)
        if self.summed == 1:
            return channels
        return Channels(channels.direct, sum_groups(channels.cascaded, self.summed))


def build_world(settings: Settings, links: OwnLinks | None, streams: Streams) -> World:
    own = links(streams) if links else None
    if own and settings.channel.files.statistics == "file":
        world = _from_own(settings, own)
    else:
        world = _from_model(settings, own, streams)
    return (
        _with_obstacles(world, settings, streams) if settings.channel.direct.blocked_time else world
    )


def wirings(settings: Settings, layout: Layout | None) -> tuple[Wiring, Wiring, int]:
    """The BS's, the air's, and the size of the groups that only the BS has."""
    irs, given = settings.irs, settings.users.behind

    def behind() -> Array:
        if layout and given is None:
            return layout.behind()
        return np.tile(np.array(given)[:, None], derived.surfaces(settings))

    wiring = surface_of(irs).wiring(behind)
    apart = irs.group_size > 1 and has_faults(irs)
    return (wiring, Diagonal(), irs.group_size) if apart else (wiring, wiring, 1)


def _held(own: OwnDrop, wiring: Wiring, amplitude: float) -> Fading:
    def of_block(block: int) -> tuple[Channels, Array | None, Array | None]:
        links = {name: own.held.link(name, own.index, block) for name in own.held.links}
        if "cascaded" in links:
            cascaded = wiring.of_elements(amplitude * links["cascaded"])
            return Channels(links["direct"], cascaded), None, None
        bs_irs, irs_user = amplitude * links["bs_irs"], links["irs_user"]
        return Channels(links["direct"], wiring.cascade(bs_irs, irs_user)), bs_irs, irs_user

    return ReplayedFading(of_block) if own.held.blocks > 1 else HeldFading(*of_block(0))


def _from_own(settings: Settings, own: OwnDrop) -> World:
    unknown, amplitude = np.full((settings.users.count, 3), np.nan), kept_amplitude(settings.irs)
    wiring, in_the_air, summed = wirings(settings, None)

    def powers(time_s: float) -> tuple[Array, Array]:
        direct, columns = own.pool().powers
        return direct, wiring.spread(amplitude**2 * columns)

    return World(
        lambda _: unknown,
        _held(own, in_the_air, amplitude),
        powers,
        cache(lambda: own.pool().prior(own.index_in_pool, own.bs_irs(), amplitude)),
        np.zeros(derived.phases(settings)),
        wiring,
        summed,
        None if (link := own.bs_irs()) is None else amplitude * link,
        own.held.changes("bs_irs", own.index),
    )


def _from_model(settings: Settings, own: OwnDrop | None, streams: Streams) -> World:
    layout, group_size = layout_of(settings, streams), settings.irs.group_size
    amplitude = kept_amplitude(settings.irs)
    bs_irs = amplitude * (own.held.link("bs_irs", own.index) if own else layout.bs_irs)
    direct, irs_user, rows = layout.direct.prior, layout.irs_user.prior, _as_rows(bs_irs)
    prior = Prior.of_links(direct, rows, irs_user, group_size)
    wiring, in_the_air, summed = wirings(settings, layout)
    at_start = direct.power(), wiring.spread(prior.cascaded_power())

    def powers(time_s: float) -> tuple[Array, Array]:
        if layout.users.velocity is None:
            return at_start
        ahead, reflected = layout.links_at(time_s)
        columns = Prior.of_links(ahead, rows, reflected, group_size).cascaded_power()
        return ahead.power(), wiring.spread(columns)

    return World(
        layout.users.at,
        _held(own, in_the_air, amplitude) if own else layout.fading(bs_irs, in_the_air),
        powers,
        cache(partial(layout.known, prior, bs_irs)),
        layout.centre_of_means(),
        wiring,
        summed,
        bs_irs,
        bool(own and own.held.changes("bs_irs", own.index)),
    )


def _as_rows(bs_irs: Array) -> Array:
    """A flat H_1 whose columns have the band's mean power."""
    if bs_irs.ndim == 2:
        return bs_irs
    return np.asarray(np.concatenate(list(bs_irs)) / len(bs_irs) ** 0.5)


def draw_spells(settings: Settings, streams: Streams, users: int) -> Spells:
    link, length = settings.channel.direct, settings.blocks * settings.frame.coherence_time
    assert link.clear_time and link.blocked_time
    given = link.clear_time, link.blocked_time, link.blockage_loss, length
    return Spells.draw(streams.open(Purpose.BLOCKAGE), users, *given)


def _with_obstacles(clear: World, settings: Settings, streams: Streams) -> World:
    spells = draw_spells(settings, streams, settings.users.count)

    def powers(time_s: float) -> tuple[Array, Array]:
        direct, cascaded = clear.powers(time_s)
        return direct * spells.amplitudes(np.array([time_s]))[0] ** 2, cascaded

    return evolve(clear, fading=BlockedFading(clear.fading, spells), powers=powers)
