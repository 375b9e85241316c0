"""H_1, the link from a BS to surfaces, as a drop draws it."""

import numpy as np

from linksim.arrays import Array, complex_normal
from linksim.phy import geometry
from linksim.phy.path_loss import LIGHT_SPEED
from linksim.phy.wideband.band import scattering
from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.world.site import Site
from linksim.world.streams import Purpose, Streams


def draw_bs_irs(settings: Settings, site: Site, streams: Streams) -> Array:
    """(M, N), or (F, M, N) on a wide band."""
    return (_Flat if settings.frame.subbands is None else _Wide)(settings, site, streams).draw()


class _Flat:
    def __init__(self, settings: Settings, site: Site, streams: Streams) -> None:
        self._settings, self._site, self._streams = settings, site, streams

    def draw(self) -> Array:
        site, channel = self._site, self._settings.channel
        geometric = channel.bs_irs.rank == "one" or channel.wavefront == "spherical"
        sight = self._geometric_sight() if geometric else self._drawn_sight()
        if (factor := channel.bs_irs.rician_factor) is None:
            return sight
        scattered = site.bs_irs_amplitudes * self._bs_irs_scattering(sight.shape[-2:])
        return np.asarray((factor**0.5 * sight + scattered) / (1 + factor) ** 0.5)

    def _geometric_sight(self) -> Array:
        return self._site.bs_irs_sight

    def _drawn_sight(self) -> Array:
        site, rng = self._site, self._streams.open(Purpose.BS_IRS_ANGLES)
        offsets = site.antennas.offsets, site.surfaces.offsets
        angles = rng.random((len(site.surfaces.centres), sum(map(len, offsets)), 2))
        each = [self._high_rank(*offsets, draws) for draws in angles]
        sight = each[0] if len(each) == 1 else np.concatenate(each, axis=-1)
        sight *= site.bs_irs_amplitudes
        return sight

    def _high_rank(self, antennas: Array, elements: Array, draws: Array) -> Array:
        return geometry.high_rank_link(antennas, elements, draws)

    def _bs_irs_scattering(self, shape: tuple[int, ...]) -> Array:
        return complex_normal(self._streams.open(Purpose.BS_IRS_FADING), *shape[::-1]).T


class _Wide(_Flat):
    """At the carrier, it is the flat band's."""

    def __init__(self, settings: Settings, site: Site, streams: Streams) -> None:
        super().__init__(settings, site, streams)
        self._band = derived.band(settings)

    def _at_the_surfaces(self) -> Array:
        turns = self._band.turns(self._site.bs_view.distances / LIGHT_SPEED)
        return turns.repeat(self._settings.irs.elements, -1)[:, None]

    def _geometric_sight(self) -> Array:
        return np.asarray(super()._geometric_sight() * self._band.turns(self._site.bs_irs_delays))

    def _drawn_sight(self) -> Array:
        return np.asarray(super()._drawn_sight() * self._at_the_surfaces())

    def _high_rank(self, antennas: Array, elements: Array, draws: Array) -> Array:
        """At a higher frequency, the arrays are more wavelengths long."""
        flat = super()._high_rank
        if not (carrier := self._settings.channel.carrier):
            return flat(antennas, elements, draws)
        stretches = 1 + self._band.frequencies / carrier
        return np.array([flat(antennas * by, elements * by, draws) for by in stretches])

    def _bs_irs_scattering(self, shape: tuple[int, ...]) -> Array:
        link = self._settings.channel.bs_irs
        spectrum = scattering(self._band, link.profile, link.delay_spread).spectrum
        rng = self._streams.open(Purpose.BS_IRS_DISPERSION)
        further = complex_normal(rng, *shape[::-1], spectrum.shape[1] - 1).T
        modes = np.concatenate([super()._bs_irs_scattering(shape)[None], further])
        return np.asarray(np.tensordot(spectrum, modes, 1) * self._at_the_surfaces())
