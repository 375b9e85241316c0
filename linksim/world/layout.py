"""The channel model, laid out for one drop."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import evolve

from linksim.arrays import Array
from linksim.phy import correlation
from linksim.phy.correlation import Correlation
from linksim.phy.fading import (
    AgeingFading,
    BlockFading,
    ClarkeProcess,
    Drawn,
    Fading,
    HeldFading,
    RandomLink,
)
from linksim.phy.motion import MovingLink
from linksim.phy.priors import LinkPrior, Prior
from linksim.phy.propagation import Hop, View
from linksim.phy.wideband.priors import WidePrior
from linksim.phy.wiring import LinkProcess, Wiring
from linksim.scenario.schema import DirectLink, IrsUserLink, Settings
from linksim.world.bs_irs import draw_bs_irs
from linksim.world.site import site_of
from linksim.world.streams import Purpose, Streams
from linksim.world.user_positions import UserPositions


class Side(NamedTuple):
    """One of the two links that end at the users."""

    link: RandomLink
    hop: Hop
    view: View
    given: DirectLink | IrsUserLink


class Layout:
    """The users' places, and the three links that the channel model gives them at the start.

    The `users` are the scenario's own, unless given.
    """

    def __init__(
        self, settings: Settings, streams: Streams, users: UserPositions | None = None
    ) -> None:
        self._settings, self._streams, channel = settings, streams, settings.channel
        self._site = site = site_of(settings.bs, settings.irs, channel)
        self.users = users or UserPositions.drawn(settings.users, streams.open)
        self._views = site.direct.view(self.users.start), site.irs_user.view(self.users.start)
        direct, irs_user = self._links(*self._views)
        self.direct = RandomLink(direct, streams.open(Purpose.DIRECT_FADING))
        self.irs_user = RandomLink(irs_user, streams.open(Purpose.IRS_FADING))

    @cached_property
    def bs_irs(self) -> Array:
        return draw_bs_irs(self._settings, self._site, self._streams)

    def links_at(self, time_s: float) -> tuple[LinkPrior, LinkPrior]:
        """The direct and the reflected link's moments where the users are by then, up to phases."""
        positions = self.users.at(time_s)
        return self._links(self._site.direct.view(positions), self._site.irs_user.view(positions))

    def _links(self, from_bs: View, from_irs: View) -> tuple[LinkPrior, LinkPrior]:
        site, channel = self._site, self._settings.channel
        shape = self._bs_correlation(from_bs)
        return (
            self._link(site.direct, from_bs, channel.direct.rician_factor, shape),
            self._link(
                site.irs_user, from_irs, channel.irs_user.rician_factor, site.irs_correlation
            ),
        )

    def _bs_correlation(self, view: View) -> Correlation:
        bs, link = self._settings.bs, self._settings.channel.direct
        if isinstance(link.correlation, str):
            cosines = self._site.antennas.cosines(view.directions)[:, 0, 0]
            return correlation.local_scattering(
                bs.antennas, bs.spacing, cosines, link.angular_spread
            )
        return correlation.exponential(bs.antennas, link.correlation)

    def _link(self, hop: Hop, view: View, factor: float, shape: Correlation | None) -> LinkPrior:
        scattered, size = view.gains / (1 + factor), len(hop.panels.offsets)
        users, arrays = scattered.shape
        mean = np.zeros((users, arrays * size), complex)
        if factor and size:
            sight = hop.shape(view)
            sight *= (np.sqrt(scattered * factor) * self._sight_phases(hop, view, sight))[..., None]
            mean = sight.reshape(mean.shape)
        if arrays == 1:
            return LinkPrior(mean, scattered[:, 0], shape)
        return LinkPrior(mean, np.ones(users), shape, scattered.repeat(size, axis=1))

    def _sight_phases(self, hop: Hop, view: View, shape: Array) -> Array:
        """(K, P). At the first element each user's phase is drawn, and the rest follow from it."""
        rng, distances = self._streams.open(Purpose.SIGHT_PHASES), view.distances
        turns = rng.random((len(shape), 2))[:, int(hop is self._site.direct), None]
        phases = np.exp(1j * (2 * np.pi * turns - np.angle(shape[:, :1, 0])))
        if hop.wavelength:
            return np.asarray(phases * hop.turned_by(distances - distances[:, :1]))
        further = rng.random((len(shape), distances.shape[1] - 1))
        return np.hstack([phases, np.exp(2j * np.pi * further)])

    def behind(self) -> Array:
        """(K, P): who starts on the far side of each surface from the BS."""
        normals = self._site.surfaces.normals
        bs_in_front = np.vecdot(self._site.bs_view.directions, normals) >= 0
        return np.asarray(np.vecdot(self._views[1].directions, normals) * (2 * bs_in_front - 1) < 0)

    def known(self, moments: Prior, bs_irs: Array) -> Prior | WidePrior:
        """What the BS knows of the true `moments`."""
        training, direct, irs_user = self._settings.training, self.direct.prior, self.irs_user.prior
        if not training.knows_sight_direction:
            direct, irs_user = direct.without_direction(), irs_user.without_direction()
        elif not training.knows_sight_phase:
            direct = direct.without_phase().plain()
            irs_user = irs_user.without_phase(len(self._site.surfaces.centres))
        else:
            return moments
        return Prior.of_links(direct, bs_irs, irs_user, self._settings.irs.group_size)

    def drawn_links(self) -> tuple[Drawn, Drawn]:
        """The direct and the IRS-to-user link, as block fading draws them."""
        return self.direct, self.irs_user

    def fading(self, bs_irs: Array, wiring: Wiring) -> Fading:
        if self._settings.channel.doppler:
            return AgeingFading(self._process(0), bs_irs, self._process(1), wiring)
        direct, irs_user = self.drawn_links()
        drawn = BlockFading(direct, bs_irs, irs_user, wiring)
        if self._settings.users.speed is None:
            return drawn
        drawn.next_block()  # At a speed of 0, nothing ever changes.
        return HeldFading(drawn.at(0), bs_irs, drawn.irs_user_at(np.zeros(1))[0])

    def _side(self, index: int) -> Side:
        """The direct link for 0, and the IRS-to-user link for 1."""
        site, channel = self._site, self._settings.channel
        if index:
            return Side(self.irs_user, site.irs_user, self._views[1], channel.irs_user)
        return Side(self.direct, site.direct, self._views[0], channel.direct)

    def _process(self, index: int) -> LinkProcess:
        side = self._side(index)
        if self.users.velocity is None:
            return ClarkeProcess(side.link, self._settings.channel.doppler)
        return self._moving(side, side.link)

    def _moving(self, side: Side, scattering: RandomLink) -> MovingLink:
        (link, hop, view, given), velocity = side, self.users.velocity
        assert velocity is not None
        shape, correlated = link.prior.mean.shape, link.prior.correlation
        unit = LinkPrior(np.zeros(shape, complex), np.ones(shape[0]), correlated)
        scattered = ClarkeProcess(evolve(scattering, prior=unit), self._settings.channel.doppler)
        phases = self._sight_phases(hop, view, hop.shape(view)) if shape[1] else view.gains
        follows = given.correlation == "local-scattering"
        return MovingLink(hop, view, velocity, scattered, given.rician_factor, phases, follows)

    def centre_of_means(self) -> Array:
        """Each group's phase in the steering vector for the users' mean direction cosines.

        A BS that does not know where the users are steers straight ahead.
        """
        surfaces, directions = self._site.surfaces, self._views[1].directions
        toward = surfaces.cosines(directions.sum(0) / len(directions))
        cosines = toward * self._settings.training.knows_sight_direction + self._site.incidence
        return surfaces.steering(cosines, self._settings.irs.group_size)
