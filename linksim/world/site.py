"""What all drops of a scenario share: the arrays, the hops between them, and H1's line of sight."""

from functools import cached_property, lru_cache

import numpy as np

from linksim.arrays import Array
from linksim.phy import correlation
from linksim.phy.correlation import Correlation
from linksim.phy.geometry import Panels
from linksim.phy.path_loss import LIGHT_SPEED, PathLoss
from linksim.phy.propagation import Hop
from linksim.scenario import places
from linksim.scenario.schema import BaseStation, BsIrsLink, Channel, DirectLink, Irs, IrsUserLink


class Site:
    """The `surfaces` are the scenario's own, unless given."""

    def __init__(
        self, bs: BaseStation, irs: Irs, channel: Channel, surfaces: Panels | None = None
    ) -> None:
        self._irs, self._channel = irs, channel
        self.antennas, self.surfaces = places.antennas(bs), surfaces or places.surfaces(irs, bs)
        self.wavelength = places.wavelength(channel)
        wave = self.wavelength, channel.wavefront == "spherical"
        aperture = 4 * np.pi * irs.spacing**2 if irs.element == "aperture" else None
        star = irs.kind == "star"
        self.direct = Hop(self.antennas, self._loss(channel.direct), *wave)
        self.irs_user = Hop(
            self.surfaces, self._loss(channel.irs_user), *wave, aperture, False, star
        )
        self._bs_irs = Hop(self.surfaces, self._loss(channel.bs_irs), *wave, aperture, True, star)
        self.bs_view = self._bs_irs.view(self.antennas.centres[0])
        self.bs_irs_amplitudes = np.sqrt(self.bs_view.gains).repeat(irs.elements)

    def _loss(self, link: DirectLink | BsIrsLink | IrsUserLink) -> PathLoss:
        fixed = 0.0 if isinstance(link, DirectLink) and link.blocked else link.gain
        law = link.offset_db, link.loss_db, link.exponent
        return PathLoss(link.model, self._channel.carrier, *law, fixed)

    @cached_property
    def bs_irs_sight(self) -> Array:
        """(M, N), from the geometry, with a phase of 0 in its first entry."""
        hop, antennas = self._bs_irs, self.antennas
        if hop.spherical:
            view = hop.view(antennas.centres[0] + antennas.places[0] * hop.wavelength)
            shape = hop.shape(view)
        else:
            view = self.bs_view
            leaving = self.direct.plane_shape(self.direct.view(self.surfaces.centres))
            shape = leaving[:, 0].T[:, :, None] * hop.shape(view)
        if self.wavelength:
            shape *= hop.turned_by(view.distances - view.distances.flat[0])[..., None]
        shape *= np.exp(-1j * np.angle(shape[0, 0, :1]))
        link = (shape * np.sqrt(view.gains)[..., None]).reshape(len(shape), -1)
        link.flags.writeable = False
        return np.asarray(link)

    @cached_property
    def bs_irs_delays(self) -> Array:
        """(M, N): how long that line of sight takes, in seconds."""
        hop, antennas = self._bs_irs, self.antennas
        if hop.spherical:
            delays = hop.delays(hop.view(antennas.centres[0] + antennas.places[0] * hop.wavelength))
        else:
            leaving = self.direct.delays(self.direct.view(self.surfaces.centres))[:, 0].T
            between = self.bs_view.distances / LIGHT_SPEED
            delays = (leaving - between)[:, :, None] + hop.delays(self.bs_view)
        return np.asarray(delays.reshape(len(delays), -1))

    @cached_property
    def incidence(self) -> Array:
        """(P, 2): the BS's direction cosines. A high-rank link has no one direction."""
        cosines = self.surfaces.cosines(self.bs_view.directions)
        return (
            cosines if self._channel.bs_irs.rank == "one" or self._bs_irs.spherical else 0 * cosines
        )

    @cached_property
    def irs_correlation(self) -> Correlation | None:
        irs, model = self._irs, self._channel.irs_user.correlation
        if not model or not irs.elements:
            return None
        count = len(self.surfaces.centres)
        if not isinstance(model, str):
            each = correlation.exponential(irs.elements, model)
        elif count > 1 and self.wavelength:
            centres = (self.surfaces.centres - self.surfaces.centres[0]) / self.wavelength
            return correlation.isotropic_among(
                (centres[:, None] + self.surfaces.places).reshape(-1, 3)
            )
        else:
            each = correlation.isotropic(irs.elements, irs.spacing, irs.rows)
        return each if count == 1 else Correlation(np.kron(np.eye(count), each.matrix))


site_of = lru_cache(maxsize=2)(Site)
