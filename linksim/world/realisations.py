"""Realisations of the user's own links, and the statistics that the BS may take from them."""

import itertools
from functools import cached_property

import numpy as np

from linksim.arrays import Array, squared
from linksim.phy.empirical import LinkMoments
from linksim.phy.priors import LinkPrior, Prior
from linksim.phy.subbands import band_mean
from linksim.phy.surface import cascade, sum_groups
from linksim.phy.wideband.priors import Part, WideLinkPrior, WidePrior


class Realisations:
    """`links` have the axes of files.channels.axes.held_axes. A lone T, B or F serves them all."""

    def __init__(self, links: dict[str, Array], group_size: int, subbands: int | None) -> None:
        self.links, self._group_size, self._subbands = links, group_size, subbands
        self.count, self.blocks = len(links["direct"]), max(a.shape[1] for a in links.values())

    def link(self, name: str, index: int, block: int = 0) -> Array:
        """With the axis F on a wide band."""
        array = self.links[name]
        link = np.array(array[index % len(array), block % array.shape[1]], dtype=complex)
        return link[0] if self._subbands is None else link.repeat(self._subbands // len(link), 0)

    def changes(self, name: str, index: int) -> bool:
        """From block to block, and by more than rounding."""
        if (array := self.links.get(name)) is None or array.shape[1] == 1:
            return False
        blocks = array[index % len(array)]
        return bool(squared(blocks - blocks[0]).sum() > 1e-8 * squared(blocks).sum())

    def of_users(self, users: Array) -> "Realisations":
        links = {
            name: a if name == "bs_irs" else a.take(users, 3) for name, a in self.links.items()
        }
        return Realisations(links, self._group_size, self._subbands)

    def _columns(self, *place: int) -> Array:
        """H_1·diag(h_2) for each user, added up within groups."""
        if "cascaded" in self.links:
            return sum_groups(self.link("cascaded", *place), self._group_size)
        return cascade(self.link("bs_irs", *place), self.link("irs_user", *place), self._group_size)

    @cached_property
    def powers(self) -> tuple[Array, Array]:
        """The mean power of each direct channel and each cascaded column."""
        direct = cascaded = np.zeros(())
        for place in itertools.product(range(self.count), range(self.blocks)):
            direct = direct + band_mean(squared(self.link("direct", *place)).sum(-1), 1)
            cascaded = cascaded + band_mean(squared(self._columns(*place)).sum(-2), 2)
        return direct / (self.count * self.blocks), cascaded / (self.count * self.blocks)

    @cached_property
    def _direct_moments(self) -> LinkMoments:
        return LinkMoments(self.links["direct"])

    @cached_property
    def _reflected_moments(self) -> LinkMoments:
        """Of each IRS-user link, or where the files hide it, of each cascaded column."""
        if "cascaded" not in self.links:
            return LinkMoments(self.links["irs_user"])
        columns = sum_groups(self.links["cascaded"], self._group_size).mT
        return LinkMoments(columns.reshape(*columns.shape[:3], -1, columns.shape[-1]))

    def prior(self, left_out: int, bs_irs: Array | None, amplitude: float) -> Prior | WidePrior:
        """`bs_irs` is the H1 that the BS knows, unless the files hide it. It gets `amplitude`."""
        if self._subbands is not None:
            return self._wide_prior(left_out, bs_irs, amplitude, self._subbands)
        direct = self._direct_moments.flat_prior(left_out)
        users, antennas = direct.mean.shape
        if bs_irs is not None and not bs_irs.size:
            nothing = LinkPrior(np.zeros((users, 0)), np.zeros(users), None)
            return Prior.of_links(direct, bs_irs, nothing, self._group_size)
        reflected = self._reflected_moments.flat_prior(left_out)
        if bs_irs is not None:
            return Prior.of_links(direct, amplitude * bs_irs, reflected, self._group_size)
        assert reflected.correlation is not None
        factor = amplitude * np.sqrt(reflected.gain)[:, None, None] * reflected.correlation.root
        factor = factor.reshape(users, -1, antennas, antennas)
        return Prior(direct, np.zeros((users, antennas, factor.shape[1])), factor)

    def _wide_prior(
        self, left_out: int, bs_irs: Array | None, amplitude: float, subbands: int
    ) -> WidePrior:
        direct = self._direct_moments.wide_prior(left_out, subbands)
        if bs_irs is None:
            columns = self._reflected_moments.wide_prior(left_out, subbands, amplitude)
            return WidePrior(direct, None, None, self._group_size, columns)
        nothing = direct.mean[..., :0]
        reflected = WideLinkPrior(nothing, (Part(np.ones((1, subbands, 1)), nothing, None),))
        if bs_irs.size:
            reflected = self._reflected_moments.wide_prior(left_out, subbands)
        return WidePrior(direct, amplitude * bs_irs, reflected, self._group_size)
