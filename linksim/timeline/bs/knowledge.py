"""What the BS knows before it has heard anything."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.phy.contamination import Neighbours
from linksim.phy.priors import Prior
from linksim.phy.wideband.priors import Part, WideLinkPrior, WidePrior
from linksim.phy.wiring import TwoSided, Wiring
from linksim.surfaces.base import Surface
from linksim.timeline.argument_checks import read_only
from linksim.world.build import World


@frozen(eq=False)
class Foreknowledge:
    """`prior` is a function, since files make it costly. `noise` is that on an observation."""

    prior: Callable[[], Prior | WidePrior]
    noise: float
    start_angles: Array
    wiring: Wiring
    unless_hidden: Array | None
    neighbours: Neighbours | None

    @classmethod
    def of(cls, world: World, noise: float) -> "Foreknowledge":
        """Of the world, the statistics alone."""
        return cls(
            world.prior, noise, world.start_angles, world.wiring, world.bs_irs, world.neighbours
        )

    def bs_irs(self) -> Array:
        """H_1, for the kinds that refuse files which hide it."""
        assert self.unless_hidden is not None
        return self.unless_hidden


class Knowledge:
    """A drop's statistical CSI, as `bs.prior`. The arrays are read-only.

    User k's effective channel is h_d[k] + bs_irs @ (h_2[k] * v), where v has a reflection
    coefficient for each of the N elements. The direct channel h_d[k] is
    CN(direct_mean[k], direct_covariance[k]), and the RIS-to-user channel h_2[k] is
    CN(irs_user_mean[k], irs_user_covariance[k]). Files that hold only the cascaded channel leave
    `bs_irs` and the moments of h_2 as None.

    On a wide band, `bs_irs`, the means and the covariances have a first axis F.
    """

    def __init__(self, known: Foreknowledge, surface: Surface) -> None:
        self._known, self._prior, self._surface = known, known.prior, surface

    @property
    def noise(self) -> float:
        """The variance of the noise on each entry that `listen` and `pilot` give."""
        return self._known.noise

    @cached_property
    def interference(self) -> Array | None:
        """(K,), in watts: the inter-cell interference that the BS assumes at each user."""
        neighbours = self._known.neighbours
        return read_only(neighbours.interference) if neighbours else None

    @cached_property
    def initial(self) -> Array:
        """(G,): the centre-of-means phase shifts that the optimisers start from."""
        return read_only(self._surface.lifted(np.exp(1j * self._known.start_angles)))

    @cached_property
    def bs_irs(self) -> Array | None:
        """(M, N): H_1, the channel between the BS and the RIS."""
        link = self._prior().bs_irs
        return None if link is None else read_only(link)

    @cached_property
    def behind(self) -> Array | None:
        """(K, surfaces): who is on the transmission side of each STAR-RIS. None for other kinds."""
        wiring = self._known.wiring
        return read_only(wiring.behind) if isinstance(wiring, TwoSided) else None

    @cached_property
    def direct_mean(self) -> Array:
        """(K, M): the mean of each direct channel."""
        return read_only(self._prior().direct.mean)

    @cached_property
    def direct_covariance(self) -> Array:
        """(K, M, M): the covariance of each direct channel."""
        return read_only(self._prior().direct.covariance())

    @cached_property
    def irs_user_mean(self) -> Array | None:
        """(K, N): the mean of each RIS-to-user channel."""
        link = self._prior().irs_user
        return None if link is None else read_only(link.mean)

    @cached_property
    def irs_user_covariance(self) -> Array | None:
        """(K, N, N): the covariance of each RIS-to-user channel."""
        link = self._prior().irs_user
        return None if link is None else read_only(link.covariance())

    @cached_property
    def direct_parts(self) -> tuple[Part, ...] | None:
        """On a wide band, how the subbands are correlated. A link is its mean plus these parts.

        For user k in subband f, a part is weights[f, k] * (root[k] @ Z @ spectrum[k, f]), with
        its own Z of independent CN(0, 1) entries. A `root` of None is the identity, and a
        `root` or `spectrum` of length 1 serves all users.
        """
        return _parts_of(self._prior().direct)

    @cached_property
    def irs_user_parts(self) -> tuple[Part, ...] | None:
        """As `direct_parts`, for the RIS-to-user channels."""
        return _parts_of(self._prior().irs_user)


def _parts_of(link: object) -> tuple[Part, ...] | None:
    if not isinstance(link, WideLinkPrior):
        return None
    return tuple(
        Part(read_only(spectrum), read_only(weights), None if root is None else read_only(root))
        for spectrum, weights, root in link.parts
    )
