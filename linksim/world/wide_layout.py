"""The channel model over a wide band: the flat band's links, with their delays."""

import numpy as np
from attrs import evolve

from linksim.arrays import Array
from linksim.phy.fading import Drawn
from linksim.phy.path_loss import LIGHT_SPEED
from linksim.phy.priors import Prior
from linksim.phy.wideband.band import Scattering, scattering
from linksim.phy.wideband.fading import AgeingWideLink, Dispersion, Modes, MovingWideLink, WideLink
from linksim.phy.wideband.priors import Part, WideLinkPrior, WidePrior
from linksim.phy.wiring import LinkProcess
from linksim.scenario import derived
from linksim.scenario.schema import DirectLink, IrsUserLink, Settings
from linksim.world.layout import Layout
from linksim.world.streams import Purpose, Streams
from linksim.world.user_positions import UserPositions


def layout_of(settings: Settings, streams: Streams, users: UserPositions | None = None) -> Layout:
    return (Layout if settings.frame.subbands is None else WideLayout)(settings, streams, users)


class WideLayout(Layout):
    """At the carrier, its links are those of the flat band. `bs_irs` is (F, M, N)."""

    def __init__(self, settings: Settings, streams: Streams, users: UserPositions | None) -> None:
        self._band = derived.band(settings)
        super().__init__(settings, streams, users)
        purposes = Purpose.DIRECT_DISPERSION, Purpose.IRS_DISPERSION
        self._wide = [self._widened(*pair) for pair in enumerate(purposes)]

    def _scattering(self, link: DirectLink | IrsUserLink) -> Scattering:
        return scattering(self._band, link.profile, link.delay_spread)

    def _widened(self, index: int, purpose: Purpose) -> WideLink:
        link, hop, view, given = self._side(index)
        spectrum, sight = self._scattering(given).spectrum, link.prior.mean
        scattered = evolve(link.prior, mean=np.zeros(sight.shape, complex))
        modes = Modes(scattered, link.rng, spectrum.shape[1], self._streams.open(purpose))
        turns = self._band.turns(view.distances / LIGHT_SPEED).repeat(len(hop.panels.offsets), -1)
        squinted = self._band.turns(hop.delays(view).reshape(sight.shape)) if sight.any() else turns
        return WideLink(modes, Dispersion(spectrum, turns), sight * squinted)

    def drawn_links(self) -> tuple[Drawn, Drawn]:
        return self._wide[0], self._wide[1]

    def _process(self, index: int) -> LinkProcess:
        link = self._wide[index]
        if self.users.velocity is None:
            return AgeingWideLink(link, self._settings.channel.doppler)
        flat = self._moving(self._side(index), link.modes)
        return MovingWideLink(flat, link.dispersion, self._band)

    def known(self, moments: Prior, bs_irs: Array) -> WidePrior:
        return WidePrior(self._known(0), bs_irs, self._known(1), self._settings.irs.group_size)

    def _known(self, index: int) -> WideLinkPrior:
        """The BS knows the delays. What it does not know of a line of sight is a random part."""
        link, side, training = self._wide[index], self._side(index), self._settings.training
        flat, turns, sight = link.modes.prior, link.dispersion.turns, link.sight
        root = None if flat.correlation is None else flat.correlation.root
        spectrum = self._scattering(side.given).orthogonal[None]
        scattered = Part(spectrum, flat.deviations() * turns, root)
        if not sight.any() or (training.knows_sight_direction and training.knows_sight_phase):
            return WideLinkPrior(sight, (scattered,))
        steady, panels = np.ones((1, self._band.count, 1)), side.hop.panels
        if training.knows_sight_direction:
            arrays = np.eye(len(panels.centres)).repeat(len(panels.offsets), 0)
            line = Part(steady, sight, arrays[None])
        else:
            line = Part(steady, np.abs(sight) * turns, None)
        return WideLinkPrior(np.zeros_like(sight), (scattered, line))
