"""The true channels of several cells, in which every surface reflects every signal once.

All arrays here have the axis F. The L·K users of all cells stand in the order of their cells.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.phy.fading import Fading
from linksim.phy.wiring import Wiring


@frozen(eq=False)
class CellLinks:
    """From one cell's BS and surfaces: to its `own` users, and to the `others`.

    faces: how its surfaces pass all users' waves on. A STAR surface does so differently toward
        each of its two sides, and any other has one face.
    to_faces: (F, M, L·faces·N), from its BS to each face of every cell's surfaces.
    """

    own: Fading
    others: Fading
    faces: Sequence[Wiring]
    to_faces: Array


@frozen(eq=False)
class SharedChannels:
    """`crossing` is the amplitude that a link between two cells keeps."""

    cells: Sequence[CellLinks]
    crossing: float

    def direct(self, cell: int, times_s: Array) -> Array:
        """(T, F, L·K, M), from one BS."""
        links = self.cells[cell]
        return self._in_order(cell, links.own.direct_at(times_s), links.others.direct_at(times_s))

    def irs_user(self, cell: int, times_s: Array) -> Array:
        """(T or 1, F, L·K, N), from one cell's surfaces."""
        own, others = self.cells[cell].own, self.cells[cell].others
        return self._in_order(cell, own.irs_user_at(times_s), others.irs_user_at(times_s))

    def _in_order(self, cell: int, own: Array, others: Array) -> Array:
        first, others = cell * own.shape[-2], others * self.crossing
        joined = np.concatenate([others[..., :first, :], own, others[..., first:, :]], axis=-2)
        return joined if joined.ndim == 4 else joined[:, None]

    def bs_irs(self, cell: int) -> Array:
        """(F, M, L, N), from one BS to every cell's surfaces."""
        link, count = self.cells[cell].to_faces, len(self.cells)
        faces = len(self.cells[cell].faces)
        each = link.shape[2] // (count * faces)
        return np.asarray(link.reshape(*link.shape[:2], count, faces, each).sum(3))

    def gains(
        self, reflections: Sequence[Array], precoders: Mapping[int, Array], times_s: Array
    ) -> Array:
        """(T, F, L·K, senders, streams): hᴴw at each user, for each sending cell's precoder."""
        leaving = []
        for cell, (links, reflection) in enumerate(zip(self.cells, reflections, strict=True)):
            irs_user = self.irs_user(cell, times_s)
            leaving += [face.leaving(irs_user, reflection[None]) for face in links.faces]
        reflected, total = np.concatenate(leaving, axis=-1), []
        for cell, precoder in precoders.items():
            beams = precoder.conj()
            through = reflected @ (self.cells[cell].to_faces.mT @ beams)
            total.append(self.direct(cell, times_s) @ beams + through)
        return np.stack(total, axis=-2).conj()

    def heard(self, amounts: Array, reflections: Sequence[Array], times_s: Array) -> list[Array]:
        """At each BS, (T, F, M), where the users send the `amounts`, (T, L·K).

        Each cell's `reflections` are (T, G).
        """
        leaving = []
        for cell, (links, states) in enumerate(zip(self.cells, reflections, strict=True)):
            irs_user = self.irs_user(cell, times_s)
            leaving += [face.leaving_together(irs_user, amounts, states) for face in links.faces]
        reflected = np.concatenate(leaving, axis=-1).swapaxes(0, 1)
        return [
            (amounts[:, None, None] @ self.direct(cell, times_s))[:, :, 0]
            + (reflected @ links.to_faces.mT).swapaxes(0, 1)
            for cell, links in enumerate(self.cells)
        ]
