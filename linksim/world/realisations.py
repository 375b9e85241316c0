"""Realisations of the user's own links, and the statistics that the BS may take from them."""

from functools import cached_property

import numpy as np

from linksim.arrays import Array, squared
from linksim.phy.empirical import SampleMoments
from linksim.phy.priors import LinkPrior, Prior
from linksim.phy.surface import cascade, sum_groups


class Realisations:
    """`links` have the axes of files.axes.LINK_AXES. One with a single T serves every T."""

    def __init__(self, links: dict[str, Array], group_size: int) -> None:
        self.links, self._group_size, self.count = links, group_size, len(links["direct"])

    def link(self, name: str, index: int) -> Array:
        array = self.links[name]
        return np.array(array[index if len(array) > 1 else 0], dtype=complex)

    def of_users(self, users: Array) -> "Realisations":
        links = {name: a if name == "bs_irs" else a[:, users] for name, a in self.links.items()}
        return Realisations(links, self._group_size)

    def columns(self, index: int, group_size: int) -> Array:
        """H_1·diag(h_2) for each user, added up within groups."""
        if "cascaded" in self.links:
            return sum_groups(self.link("cascaded", index), group_size)
        return cascade(self.link("bs_irs", index), self.link("irs_user", index), group_size)

    @cached_property
    def powers(self) -> tuple[Array, Array]:
        """The mean power of each direct channel and each cascaded column."""
        direct = cascaded = np.zeros(())
        for index in range(self.count):
            direct = direct + squared(self.link("direct", index)).sum(1)
            cascaded = cascaded + squared(self.columns(index, self._group_size)).sum(1)
        return direct / self.count, cascaded / self.count

    @cached_property
    def _direct_moments(self) -> SampleMoments:
        return SampleMoments(self.links["direct"])

    @cached_property
    def _reflected_moments(self) -> SampleMoments:
        """Of each IRS-user link, or where the files hide it, of each cascaded column."""
        if "cascaded" not in self.links:
            return SampleMoments(self.links["irs_user"])
        columns = sum_groups(self.links["cascaded"], self._group_size).swapaxes(2, 3)
        return SampleMoments(columns.reshape(self.count, -1, columns.shape[3]))

    def prior(self, left_out: int, bs_irs: Array | None, amplitude: float) -> Prior:
        """`bs_irs` is the H1 that the BS knows, unless the files hide it. It gets `amplitude`."""
        direct = self._direct_moments.prior_for(left_out)
        users, antennas = direct.mean.shape
        if bs_irs is not None and not bs_irs.size:
            nothing = LinkPrior(np.zeros((users, 0)), np.zeros(users), None)
            return Prior.of_links(direct, bs_irs, nothing, self._group_size)
        reflected = self._reflected_moments.prior_for(left_out)
        if bs_irs is not None:
            return Prior.of_links(direct, amplitude * bs_irs, reflected, self._group_size)
        assert reflected.correlation is not None
        factor = amplitude * np.sqrt(reflected.gain)[:, None, None] * reflected.correlation.root
        factor = factor.reshape(users, -1, antennas, antennas)
        return Prior(direct, np.zeros((users, antennas, factor.shape[1])), factor)
