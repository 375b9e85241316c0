"""Several cells in one drop: each one's world, and the links between them.

A cell is laid out in its own coordinates, in which the others are shifted.
"""

from functools import cache, lru_cache, partial

import numpy as np
from attrs import evolve

from linksim.arrays import Array, squared
from linksim.phy.blockage import BlockedFading
from linksim.phy.cells import CellLinks, SharedChannels
from linksim.phy.contamination import Contamination, Neighbours
from linksim.phy.geometry import Panels
from linksim.phy.subbands import stacked
from linksim.phy.wideband.band import scattering
from linksim.phy.wiring import Diagonal, TwoSided, Wiring
from linksim.scenario import derived, places
from linksim.scenario.schema import BaseStation, Channel, Irs, Settings
from linksim.scenario.surfaces import kept_amplitude
from linksim.scenario.values.kinds import Points
from linksim.world.bs_irs import draw_bs_irs
from linksim.world.build import World, build_world, draw_spells, wirings
from linksim.world.site import Site, site_of
from linksim.world.streams import Streams
from linksim.world.user_positions import UserPositions
from linksim.world.wide_layout import layout_of


class Neighbourhood:
    """`channels` are the truth between all the cells.

    The mean power gains go by the cell that a link starts in, and then by the one that it ends in:
    `_direct` is (L, L, K), `_bs_irs` (L, L, P) and `_irs_user` (L, L, K, P).
    """

    def __init__(self, settings: Settings, streams: Streams) -> None:
        self._settings, self._streams, self._offsets = (
            settings,
            streams,
            places.cell_offsets(settings),
        )
        self._count, self._kept = len(self._offsets), 10 ** (-settings.cells.isolation / 10)
        shape, shifts = (settings.bs, settings.irs, settings.channel), settings.cells.offsets
        self._site, self._toward_others = site_of(*shape), _sites_toward_others(*shape, shifts)
        cells = range(self._count)
        self._alone = alone = [build_world(settings, None, streams.of_cell(cell)) for cell in cells]
        self._users = [UserPositions.drawn(settings.users, streams.of_cell(c).open) for c in cells]
        self._layouts = [layout_of(settings, streams.from_cell(c), self._others(c)) for c in cells]
        self._find_mean_gains()
        self.channels = SharedChannels(list(map(self._links, cells, alone)), self._kept**0.5)

    def worlds(self) -> list[World]:
        return [self._placed(cell, world) for cell, world in enumerate(self._alone)]

    def _others(self, cell: int) -> UserPositions:
        others = [other for other in range(self._count) if other != cell]
        starts = [self._users[o].start + self._offsets[o] - self._offsets[cell] for o in others]
        velocities = [v for other in others if (v := self._users[other].velocity) is not None]
        return UserPositions(np.vstack(starts), np.vstack(velocities) if velocities else None)

    def _find_mean_gains(self) -> None:
        starts = np.array([users.start for users in self._users]) + self._offsets[:, None]
        seen = starts - self._offsets[:, None, None]
        kept = np.where(np.eye(self._count), 1, self._kept)[:, :, None]
        self._direct = kept * self._site.direct.view(seen).gains[..., 0]
        self._irs_user = kept[..., None] * self._site.irs_user.view(seen).gains
        own = self._site.bs_view.gains
        to_surfaces = [
            np.insert(site.bs_view.gains.reshape(-1, len(own)), cell, own, axis=0)
            for cell, site in enumerate(self._toward_others)
        ]
        self._bs_irs = kept * kept_amplitude(self._settings.irs) ** 2 * np.array(to_surfaces)

    def _links(self, cell: int, world: World) -> CellLinks:
        settings, streams, layout = (
            self._settings,
            self._streams.from_cell(cell),
            self._layouts[cell],
        )
        assert world.bs_irs is not None
        # Only the two links are read from it, so an H_1 with no antennas spares it the cascade.
        others = layout.fading(world.bs_irs[..., :0, :], Diagonal())
        if settings.channel.direct.blocked_time:
            others = BlockedFading(others, draw_spells(settings, streams, len(layout.users.start)))
        amplitude = self._kept**0.5 * kept_amplitude(settings.irs)
        outward = stacked(amplitude * draw_bs_irs(settings, self._toward_others[cell], streams), 2)
        first = cell * world.bs_irs.shape[-1]
        parts = outward[..., :first], stacked(world.bs_irs, 2), outward[..., first:]
        return CellLinks(world.fading, others, *self._faces(cell, world, np.concatenate(parts, -1)))

    def _faces(self, cell: int, world: World, bs_irs: Array) -> tuple[list[Wiring], Array]:
        """For a BS on the far side of a STAR surface, reflection and transmission swap."""
        if not isinstance(world.wiring, TwoSided):
            return [wirings(self._settings, None)[1]], bs_irs
        own, surfaces = world.wiring.behind, self._site.surfaces
        behind = np.insert(self._layouts[cell].behind(), cell * len(own), own, axis=0)
        bs = self._site.antennas.centres[0] + self._offsets[cell] - self._offsets
        in_front = np.vecdot(surfaces.directions(bs)[1], surfaces.normals) >= 0
        as_its_own = (in_front == in_front[cell]).repeat(self._settings.irs.elements, axis=1)
        each = bs_irs.reshape(*bs_irs.shape[:2], self._count, 1, -1)
        to_faces = each * np.stack([as_its_own, ~as_its_own], axis=1)
        return [TwoSided(behind), TwoSided(~behind)], to_faces.reshape(*bs_irs.shape[:2], -1)

    def _placed(self, cell: int, world: World) -> World:
        elements, positions, offset = (
            self._settings.irs.elements,
            world.positions,
            self._offsets[cell],
        )
        reflected = elements * np.einsum("bsp,skp->bk", self._bs_irs, self._irs_user[:, cell])
        from_each = self._settings.bs.power * (self._direct[:, cell] + reflected)
        known = Neighbours(
            np.delete(from_each, cell, 0).sum(0), cache(partial(self._contamination, cell))
        )
        return evolve(world, positions=lambda time_s: positions(time_s) + offset, neighbours=known)

    def _contamination(self, cell: int) -> Contamination:
        settings, others = self._settings, np.arange(self._count) != cell
        shared, link = settings.cells.pilots == "shared", self._layouts[cell].direct.prior
        known = (
            link.without_phase()
            if settings.training.knows_sight_direction
            else link.without_direction()
        )
        users, antennas = settings.users.count, settings.bs.antennas
        direct = known.covariance().reshape(-1, users, antennas, antennas).sum(0)
        senders = self._irs_user[:, cell] + shared * self._irs_user[:, others].sum(1)
        reflected = (self._bs_irs[cell, others, None] * senders[others]).sum(0)
        apart = settings.training.subphases > derived.pattern_sets(settings) > 1
        return Contamination(
            shared * self._kept * direct,
            shared * self._irs_user[cell, others].sum(0).repeat(settings.irs.elements, axis=1),
            (not apart) * reflected.repeat(settings.irs.elements, axis=1),
            _subbands_alike(settings),
        )


def _subbands_alike(settings: Settings) -> float:
    """The subbands over the independent values that the IRS-user link has across them."""
    if settings.frame.subbands is None:
        return 1.0
    link = settings.channel.irs_user
    modes = scattering(derived.band(settings), link.profile, link.delay_spread).orthogonal
    powers = squared(modes).sum(0)
    return float(powers @ powers / powers.sum())


@lru_cache(maxsize=2)
def _sites_toward_others(bs: BaseStation, irs: Irs, channel: Channel, shifts: Points) -> list[Site]:
    """For each cell's BS, a site with the surfaces of all the other cells."""
    own, offsets = places.surfaces(irs, bs), places.in_space([(0.0, 0.0), *shifts])
    normals = np.tile(own.normals, (len(shifts), 1))
    mirrored, sites = np.resize(own.mirrored, len(normals)), []
    for cell, offset in enumerate(offsets):
        centres = own.centres + (np.delete(offsets, cell, 0) - offset)[:, None]
        sites.append(
            Site(bs, irs, channel, Panels(centres.reshape(-1, 3), normals, own.offsets, mirrored))
        )
    return sites
