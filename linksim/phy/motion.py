"""A link to users who move: its gain, its angles and its line of sight follow them."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.phy.fading import ClarkeProcess
from linksim.phy.propagation import Hop, View

_SPARE_NODES, _MAX_NODES = 6, 64


@frozen(eq=False)
class MovingLink:
    """√(gain(t)/(1 + factor))·(scattered(t) + √factor·line(t)), at each of P arrays.

    start, velocity: (K, 3). scattered: of unit power.
    phases: (K, P), those of the lines at the start.
    follows: whether the scattered part arrives around the user's own direction.
    """

    hop: Hop
    start: View
    velocity: Array
    scattered: ClarkeProcess
    factor: float
    phases: Array
    follows: bool = False

    def _view(self, times_s: Array) -> View:
        return self.hop.view(self.start.targets + times_s[:, None, None] * self.velocity)

    def at(self, times_s: Array) -> Array:
        if len(times_s) < 2 * _SPARE_NODES:
            return self._at(times_s)
        gains = self._view(times_s).gains
        # The gain has a kink where a user passes behind a surface.
        smooth = (gains.all(0) == gains.any(0)).all()
        return self._through_nodes(self._at, times_s, math.inf) if smooth else self._at(times_s)

    def _at(self, times_s: Array) -> Array:
        _, amplitudes, sight = self.apart(times_s)
        return np.asarray(self.scattered.at(times_s) * amplitudes + sight)

    def apart(self, times_s: Array) -> tuple[View, Array, Array]:
        """Where the users are, the factor on `scattered` and the line of sight, (T, K, size)."""
        view, size = self._view(times_s), len(self.hop.panels.offsets)
        amplitudes = np.sqrt(view.gains / (1 + self.factor))[..., None].repeat(size, -1)
        if self.follows:
            amplitudes = amplitudes * self.hop.plane_shape(view)
            amplitudes *= self.hop.plane_shape(self.start).conj()
        sight = self._whole(np.zeros(amplitudes.shape, complex), view, times_s, self.hop.shape)
        shape = *view.gains.shape[:2], view.gains.shape[2] * size
        return view, amplitudes.reshape(shape), sight.reshape(shape)

    def projected(self, matrix: Array, times_s: Array) -> Array:
        if self.follows:
            return np.asarray(self.at(times_s) @ matrix)
        view, arrays = self._view(times_s), len(self.hop.panels.centres)
        parts = matrix.reshape(arrays, -1, matrix.shape[1])
        apart = (parts[:, :, None] * np.eye(arrays)[:, None, :, None]).reshape(
            len(matrix), arrays * matrix.shape[1]
        )

        def shape(seen: View) -> Array:
            return np.asarray((self.hop.shape(seen)[..., None, :] @ parts)[..., 0, :])

        link = self.scattered.projected(apart, times_s).reshape(*view.gains.shape, -1)
        return np.asarray(self._whole(link, view, times_s, shape).sum(2))

    def _whole(
        self, link: Array, view: View, times_s: Array, shape: Callable[[View], Array]
    ) -> Array:
        amplitude = np.sqrt(view.gains / (1 + self.factor))
        link *= amplitude[..., None]
        if self.factor and link.size:
            # A shape turns far less than its line does.
            line = self._through_nodes(
                lambda t: shape(self._view(t)), times_s, self.hop.panels.radius
            )
            turned = self.phases * self.hop.turned_by(view.distances - self.start.distances)
            line *= (self.factor**0.5 * amplitude * turned)[..., None]
            link += line
        return link

    def _through_nodes(
        self, exact: Callable[[Array], Array], times_s: Array, lever: float
    ) -> Array:
        """`exact(times_s)`, from a polynomial through a few instants where that is as good.

        Its phases turn by at most `lever` wavelengths for each radian of a user's bearing.
        """
        if len(times_s) < 2 * _SPARE_NODES or not (span := np.ptp(times_s)):
            return exact(times_s)
        assert self.hop.wavelength is not None
        first, way = times_s.min(), span * np.linalg.norm(self.velocity, axis=1).max()
        angle = way / max(self._view(times_s).distances.min(), 1e-9) + 1e-300
        cycles = 2 * min(lever * angle, way / self.hop.wavelength)
        count = math.ceil(2 * np.pi * cycles + 10 * min(angle, _MAX_NODES)) + _SPARE_NODES
        if count > min(len(times_s) // 2, _MAX_NODES):
            return exact(times_s)
        nodes, fit = _chebyshev(count)
        values = np.ascontiguousarray(exact(first + span * (nodes + 1) / 2))
        angles = np.arccos(np.clip(2 * (times_s - first) / span - 1, -1, 1))
        weights = np.cos(np.outer(angles, np.arange(count))) @ fit
        between = weights @ values.reshape(count, -1).view(float)
        return np.asarray(between.view(complex).reshape(len(times_s), *values.shape[1:]))


@lru_cache(maxsize=_MAX_NODES)
def _chebyshev(count: int) -> tuple[Array, Array]:
    """The nodes in [−1, 1], and the matrix from the values there to the coefficients."""
    angles = np.pi * (np.arange(count) + 0.5) / count
    return np.cos(angles), np.linalg.inv(np.cos(np.outer(angles, np.arange(count))))
