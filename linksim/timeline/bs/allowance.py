"""How the BS allows for interference from other cells: as more noise at each user."""

from attrs import evolve

from linksim.arrays import Array
from linksim.beamforming.design import Design
from linksim.phy.contamination import Neighbours


class Allowance:
    """Designs take one noise for all users, so a user with more gets a weaker channel."""

    def __init__(self, noise: float, neighbours: Neighbours | None) -> None:
        self._kept: Array | None = None
        if neighbours:
            self._kept = (1 + neighbours.interference[:, None] / noise) ** -0.5

    def weakened(self, rows: Array) -> Array:
        """`rows` is (..., K, any)."""
        return rows if self._kept is None else rows * self._kept

    def weakened_cascade(self, cascaded: Array) -> Array:
        return cascaded if self._kept is None else cascaded * self._kept[..., None]

    def restored(self, design: Design) -> Design:
        """A design for weakened channels, with the channels as they are."""
        if self._kept is None or design.channels is None:
            return design
        return evolve(design, channels=design.channels / self._kept)
