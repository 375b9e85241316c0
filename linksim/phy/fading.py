"""How the true channels change with time."""

import itertools
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from attrs import frozen

from linksim.arrays import Array, Rng, complex_normal
from linksim.kernels.loading import kernels
from linksim.phy.priors import LinkPrior
from linksim.phy.wiring import LinkProcess, Wiring

_SINUSOIDS = 64
_INSTANTS_AT_ONCE = 2048


@frozen(eq=False)
class Channels:
    """Direct (K, M) and cascaded (K, M, G): h_k = direct[k] + cascaded[k] @ reflection.

    On a wide band, both have a first axis F.
    """

    direct: Array
    cascaded: Array

    def combined(self, reflection: Array) -> Array:
        rows = self.cascaded.reshape(self.direct.size, self.cascaded.shape[-1])
        total: Array = self.direct + rows.dot(reflection).reshape(self.direct.shape)
        return total

    def under_each(self, reflections: Array) -> Array:
        """The whole channels under each of (S, G) reflections: (K, S, M)."""
        rows = self.cascaded.reshape(self.direct.size, self.cascaded.shape[-1])
        whole = rows.dot(reflections.T) + self.direct.reshape(-1, 1)
        return np.asarray(whole.reshape(*self.direct.shape, -1).mT)

    def of_users(self, users: Array) -> tuple[Array, Array]:
        return self.direct.take(users, -2), self.cascaded.take(users, -3)


class Fading(Protocol):
    """The true channels of a drop. On a wide band, the axis F follows that of the times."""

    @property
    def redrawn(self) -> bool:
        """Whether each block forgets the last one's."""

    @property
    def width(self) -> int:
        """The array entries that one user costs at one instant."""

    @property
    def bs_irs(self) -> Array | None:
        """H_1 in the current block. Files of cascaded channels do not tell it."""

    def next_block(self) -> None:
        """A coherence block begins."""

    def at(self, time_s: float) -> Channels:
        """The channels at an instant of the current block."""

    def direct_at(self, times_s: Array) -> Array:
        """The direct channels alone: (times, K, M)."""

    def irs_user_at(self, times_s: Array) -> Array:
        """h_2 alone: (times or 1, K, N). Files of cascaded channels do not tell it."""

    def gains(self, reflection: Array, precoder: Array, times_s: Array) -> Array:
        """h_kᴴw_i, stream i's gain at user k, at each instant: (times, K, K)."""


class HeldFading:
    """Channels that never change."""

    redrawn = False

    def __init__(self, channels: Channels, bs_irs: Array | None, irs_user: Array | None) -> None:
        self._channels, self.bs_irs, self._leaving = channels, bs_irs, irs_user

    @property
    def width(self) -> int:
        return int(self._channels.direct.size // self._channels.direct.shape[-2])

    def next_block(self) -> None:
        pass

    def at(self, time_s: float) -> Channels:
        return self._channels

    def direct_at(self, times_s: Array) -> Array:
        return np.broadcast_to(self._channels.direct, (len(times_s), *self._channels.direct.shape))

    def irs_user_at(self, times_s: Array) -> Array:
        assert self._leaving is not None
        return self._leaving[None]

    def gains(self, reflection: Array, precoder: Array, times_s: Array) -> Array:
        gains: Array = self._channels.combined(reflection).conj() @ precoder
        return gains[None] if len(times_s) == 1 else gains[None].repeat(len(times_s), axis=0)


class ReplayedFading(HeldFading):
    """Channels that are given for each block. `of_block` gives what a HeldFading is made of."""

    redrawn = True

    def __init__(
        self, of_block: Callable[[int], tuple[Channels, Array | None, Array | None]]
    ) -> None:
        super().__init__(*of_block(0))
        self._of_block, self._blocks = of_block, itertools.count()

    def next_block(self) -> None:
        super().__init__(*self._of_block(next(self._blocks)))


class Drawn(Protocol):
    def draw(self) -> Array:
        """A new realisation of a link, (K, size)."""


@frozen(eq=False)
class RandomLink:
    """A link's moments, and the stream that its fading is drawn from."""

    prior: LinkPrior
    rng: Rng

    def white(self) -> Array:
        # Drawn entry by entry, so that a larger array extends a smaller one.
        return complex_normal(self.rng, *self.prior.mean.shape[::-1]).T

    def white_series(self, length: int) -> Array:
        return complex_normal(self.rng, length, *self.prior.mean.shape)

    def draw(self) -> Array:
        return self.prior.colour(self.white())


class BlockFading(HeldFading):
    """Channels drawn anew for each block."""

    redrawn = True
    bs_irs: Array

    def __init__(self, direct: Drawn, bs_irs: Array, irs_user: Drawn, wiring: Wiring) -> None:
        self._direct, self.bs_irs, self._irs_user = direct, bs_irs, irs_user
        self._wiring = wiring

    def next_block(self) -> None:
        self._leaving = self._irs_user.draw()
        cascaded = self._wiring.cascade(self.bs_irs, self._leaving)
        self._channels = Channels(self._direct.draw(), cascaded)


class ClarkeProcess:
    """A link whose scattered part has the autocorrelation J0(2πf·Δt).

    It sums sinusoids with Gaussian amplitudes, arriving from a ring of equally spaced angles.
    The ring is turned at random, which makes the autocorrelation exact at every lag.
    """

    def __init__(self, link: RandomLink, doppler_hz: float) -> None:
        # It starts at the value that block fading would draw, so that the two stay paired.
        start = link.white()
        angles = 2 * np.pi * (np.arange(_SINUSOIDS) + link.rng.random()) / _SINUSOIDS
        self._rates = 2 * np.pi * doppler_hz * np.cos(angles)
        white = link.white_series(_SINUSOIDS) / _SINUSOIDS**0.5
        white += start / _SINUSOIDS - white.mean(0)
        self._mean = link.prior.mean + np.zeros(start.shape)
        self._amplitudes = (link.prior.colour(white) - self._mean).reshape(_SINUSOIDS, -1)

    def at(self, times_s: Array) -> Array:
        return self._summed(self._mean, self._amplitudes, times_s)

    def projected(self, matrix: Array, times_s: Array) -> Array:
        users, size = self._mean.shape
        amplitudes = self._amplitudes.reshape(_SINUSOIDS * users, size) @ matrix
        return self._summed(self._mean @ matrix, amplitudes.reshape(_SINUSOIDS, -1), times_s)

    def _summed(self, mean: Array, amplitudes: Array, times_s: Array) -> Array:
        total = np.empty((len(times_s), mean.size), dtype=complex)
        for first in range(0, len(times_s), _INSTANTS_AT_ONCE):
            chosen = slice(first, first + _INSTANTS_AT_ONCE)
            phasors = np.empty((len(total[chosen]), _SINUSOIDS), dtype=complex)
            kernels().turn_phasors(self._rates, times_s[chosen], phasors)
            np.matmul(phasors, amplitudes, out=total[chosen])
        total += mean.ravel()
        return total.reshape(len(times_s), *mean.shape)


@frozen(eq=False)
class AgeingFading:
    """Channels that move continuously through a drop. H1 stays fixed."""

    direct: LinkProcess
    bs_irs: Array
    irs_user: LinkProcess
    wiring: Wiring
    redrawn = False

    @property
    def width(self) -> int:
        return int(math.prod(self.bs_irs.shape[:-2]) * sum(self.bs_irs.shape[-2:]))

    def next_block(self) -> None:
        pass

    def at(self, time_s: float) -> Channels:
        when = np.array([time_s], dtype=float)
        cascaded = self.wiring.cascade(self.bs_irs, self.irs_user.at(when)[0])
        return Channels(self.direct.at(when)[0], cascaded)

    def direct_at(self, times_s: Array) -> Array:
        return self.direct.at(times_s)

    def irs_user_at(self, times_s: Array) -> Array:
        return self.irs_user.at(times_s)

    def gains(self, reflection: Array, precoder: Array, times_s: Array) -> Array:
        beams = precoder.conj()
        total = self.direct.projected(beams, times_s)
        total += self.wiring.through(self.irs_user, reflection, self.bs_irs.mT @ beams, times_s)
        return total.conj()

    def switched(self, reflections: Array, states: Array, times_s: Array) -> Array:
        """The whole channels, (times, K, M), with the surface at reflections[states[i]] at i."""
        total = self.direct.at(times_s)
        leaving = self.wiring.leaving(self.irs_user.at(times_s), reflections[states])
        # With the subbands first, each takes one large product.
        leaving, view = leaving.swapaxes(0, -3), total.swapaxes(0, -3)
        rows = leaving.reshape(*view.shape[:-3], len(total) * total.shape[-2], leaving.shape[-1])
        view += (rows @ self.bs_irs.mT).reshape(view.shape)
        return total
