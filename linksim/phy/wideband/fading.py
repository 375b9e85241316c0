"""The true links over a wide band, drawn for each block or ageing."""

import numpy as np
from attrs import frozen

from linksim.arrays import Array, Rng, complex_normal
from linksim.phy.fading import ClarkeProcess, RandomLink
from linksim.phy.motion import MovingLink
from linksim.phy.wideband.band import Band
from linksim.phy.wiring import LinkProcess


@frozen(eq=False)
class Modes(RandomLink):
    """`count` independent copies of a link's scattered part, (L, K, size), one for each mode.

    The first is the flat band's draw, and the others come from the stream `further`.
    """

    count: int
    further: Rng

    def white(self) -> Array:
        users, size = self.prior.mean.shape
        others = complex_normal(self.further, size, users, self.count - 1).T
        return np.concatenate([super().white()[None], others])

    def white_series(self, length: int) -> Array:
        others = complex_normal(self.further, length, self.count - 1, *self.prior.mean.shape)
        return np.concatenate([super().white_series(length)[:, None], others], axis=1)


@frozen(eq=False)
class Dispersion:
    """From modes to subbands. `turns`, (F, K, size), are those of the link's first arrival."""

    spectrum: Array
    turns: Array

    def of(self, modes: Array) -> Array:
        """(..., L, K, size) gives (..., F, K, size)."""
        mixed = self.spectrum @ modes.reshape(*modes.shape[:-2], self.turns[0].size)
        link: Array = mixed.reshape(*modes.shape[:-3], *self.turns.shape)
        link *= self.turns
        return link


@frozen(eq=False)
class WideLink:
    """A link to users who keep their place. `sight` is its line of sight, (F, K, size)."""

    modes: Modes
    dispersion: Dispersion
    sight: Array

    def draw(self) -> Array:
        if not self.sight.size:
            return self.sight
        return np.asarray(self.dispersion.of(self.modes.draw()) + self.sight)


class _WideProcess(LinkProcess):
    def projected(self, matrix: Array, times_s: Array) -> Array:
        return np.asarray(self.at(times_s) @ matrix)


class AgeingWideLink(_WideProcess):
    def __init__(self, link: WideLink, doppler_hz: float) -> None:
        self._link, self._modes = link, ClarkeProcess(link.modes, doppler_hz)

    def at(self, times_s: Array) -> Array:
        link = self._link.dispersion.of(self._modes.at(times_s))
        link += self._link.sight
        return link


class MovingWideLink(_WideProcess):
    """The line of sight's delay follows the user. The scattered part keeps its first delays."""

    def __init__(self, flat: MovingLink, dispersion: Dispersion, band: Band) -> None:
        """`flat.scattered` has the modes."""
        self._flat, self._dispersion, self._band = flat, dispersion, band

    def at(self, times_s: Array) -> Array:
        view, amplitudes, sight = self._flat.apart(times_s)
        link = self._dispersion.of(self._flat.scattered.at(times_s))
        link *= amplitudes[:, None]
        if self._flat.factor:
            turns = self._band.turns(self._flat.hop.delays(view).reshape(sight.shape))
            link += (turns * sight).swapaxes(0, 1)
        return link
