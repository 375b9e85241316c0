"""From flat arrays to points in space: power gains, and the shape of a line of sight."""

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.phy.geometry import Panels
from linksim.phy.path_loss import LIGHT_SPEED, PathLoss


@frozen(eq=False)
class View:
    """Targets, (..., 3), from each array's centre: `distances` and `gains` are (..., P)."""

    targets: Array
    distances: Array
    directions: Array
    gains: Array


@frozen(eq=False)
class Hop:
    """The line of sight at element n of array p is √gain·exp(−j2π·distance/λ)·shape[p, n].

    aperture: an element's gain along its normal; None is isotropic, behind the array too.
    receives: the arrays are the far end of the downlink, which matters to UMi's heights.
    two_sided: the aperture is as large from behind.
    """

    panels: Panels
    loss: PathLoss
    wavelength: float | None
    spherical: bool
    aperture: float | None = None
    receives: bool = False
    two_sided: bool = False

    def view(self, targets: Array) -> View:
        distances, directions = self.panels.directions(targets)
        gains = self._path_gain(distances, self.panels.centres[:, 2], targets[..., 2:])
        if self.aperture is not None:
            cosines = np.vecdot(directions, self.panels.normals)
            gains *= self.aperture * np.maximum(cosines, -cosines * self.two_sided)
        return View(targets, distances, directions, gains)

    def _path_gain(self, distances: Array, own_height: Array, target_height: Array) -> Array:
        if self.receives:
            return self.loss.gain(distances, target_height, own_height)
        return self.loss.gain(distances, own_height, target_height)

    def plane_shape(self, view: View) -> Array:
        return np.asarray(np.exp(2j * np.pi * self._nearer_by(view)))

    def _nearer_by(self, view: View) -> Array:
        """(..., P, n): how much nearer than the centre a plane wave has each element."""
        return np.einsum("...pi,pni->...pn", view.directions, self.panels.places)  # type: ignore[no-any-return]

    def shape(self, view: View) -> Array:
        """(..., P, n). Spherical, it has each element's own distance in its phase and its gain."""
        if not self.spherical:
            return self.plane_shape(view)
        assert self.wavelength is not None
        centre, own, longer_by = self._ways(view)
        heights = self.panels.centres[:, 2:], view.targets[..., 2:, None]
        share = self._path_gain(own * self.wavelength, *heights)
        share /= np.maximum(self._path_gain(view.distances[..., None], *heights), 1e-300)
        if self.aperture is not None:
            share *= centre / own
        return np.asarray(np.sqrt(share) * np.exp(-2j * np.pi * longer_by))

    def _ways(self, view: View) -> tuple[Array, Array, Array]:
        """In wavelengths: from the centre, from each element, and the difference."""
        assert self.wavelength is not None
        places, centre = self.panels.places, view.distances[..., None] / self.wavelength
        # The difference of the squares keeps the digits that a difference of distances would lose.
        excess = np.vecdot(places, places) - 2 * centre * self._nearer_by(view)
        own = np.sqrt(np.maximum(centre**2 + excess, 1e-18))
        return centre, own, excess / (own + centre)

    def delays(self, view: View) -> Array:
        """(..., P, n), in seconds. With no carrier an array has no size, and so no beam squint."""
        longer_by = self._ways(view)[2] if self.spherical else -self._nearer_by(view)
        metres = view.distances[..., None] + longer_by * (self.wavelength or 0)
        return np.asarray(metres / LIGHT_SPEED)

    def turned_by(self, metres: Array) -> Array:
        """What a longer way does to a line of sight."""
        assert self.wavelength is not None
        return np.asarray(np.exp(-2j * np.pi * (metres / self.wavelength)))
