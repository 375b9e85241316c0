"""Each drop's channels from the user's files or function, as the scenario sees them.

Under a row convention, the simulator holds the user's row itself where it would hold a column.
That conjugates every channel and precoder and changes no SINR, and it leaves the user's v as it is.
"""

import contextlib
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np
from attrs import field, frozen

from linksim.arrays import Array
from linksim.errors import PluginError, shown
from linksim.files.channels.links import ChannelSet
from linksim.scenario import derived
from linksim.scenario.own_channels import SOURCE_POOL
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.schema import Settings
from linksim.world.inputs import Inputs
from linksim.world.realisations import Realisations
from linksim.world.streams import Purpose, Streams

_SOURCE_LINKS = ("direct", "bs_irs", "irs_user")


@frozen(eq=False)
class OwnDrop:
    """The drop plays `held`'s realisation `index`. Its statistics come from `pool`."""

    held: Realisations
    index: int
    pool: Callable[[], Realisations]
    index_in_pool: int

    def bs_irs(self) -> Array | None:
        return self.held.link("bs_irs", self.index) if "bs_irs" in self.held.links else None


OwnLinks: TypeAlias = Callable[[Streams], OwnDrop]


def converted(links: Mapping[str, Array], convention: str) -> dict[str, Array]:
    """From the user's arrays to the simulator's, and back again."""
    conjugated = ("direct", "irs_user") if convention == "hermitian-row" else ()
    return {name: array.conj() if name in conjugated else array for name, array in links.items()}


@frozen
class _Use:
    """The keys that say how the links are used."""

    convention: str
    has_irs: bool
    blocked: bool
    group_size: int
    subbands: int | None

    def realisations(
        self, given: Mapping[str, Array], count: int, users: int, antennas: int
    ) -> Realisations:
        links = converted(given, self.convention)
        if self.blocked:
            links["direct"] = np.zeros((count, 1, 1, users, antennas))
        if not self.has_irs:
            links.pop("cascaded", None)
            links["bs_irs"] = np.zeros((1, 1, 1, antennas, 0))
            links["irs_user"] = np.zeros((1, 1, 1, users, 0))
        return Realisations(links, self.group_size, self.subbands)


def own_links(settings: Settings, inputs: Inputs) -> OwnLinks | None:
    channel, irs = settings.channel, settings.irs
    use = _Use(
        channel.files.convention,
        irs.elements > 0,
        channel.direct.blocked,
        irs.group_size,
        settings.frame.subbands,
    )
    if channel.source:
        return _Source(inputs.run or object(), channel.source, settings, use).drop
    if inputs.channels is None:
        return None
    return partial(_from_files, _stored(inputs.channels, use), settings.users.count)


# The statistics pass over all realisations, so they are kept from batch to batch.
@lru_cache(maxsize=2)
def _stored(files: ChannelSet, use: _Use) -> Realisations:
    return use.realisations(files.links, *(files.sizes[axis] for axis in "TKM"))


def _from_files(stored: Realisations, users: int, streams: Streams) -> OwnDrop:
    if (available := stored.links["direct"].shape[3]) > users:
        stored = stored.of_users(streams.open(Purpose.POSITIONS).choice(available, users, False))
    index = streams.drop % stored.count
    return OwnDrop(stored, index, lambda: stored, index)


@frozen
class _Source:
    """Those of one `run` are equal, so that they share their pool."""

    run: object
    plugin: Plugin = field(eq=False)
    settings: Settings = field(eq=False)
    use: _Use = field(eq=False)

    def drop(self, streams: Streams) -> OwnDrop:
        held = self.stacked([self.call(streams.drop)])
        # Perfect CSI has no error to normalise, so it need not ask for other drops.
        exact = self.settings.training.estimator == "perfect" and isinstance(
            self.settings.protocol.name, str
        )
        return OwnDrop(held, 0, (lambda: held) if exact else partial(_pool, self), streams.drop)

    def call(self, drop: int) -> list[Array]:
        settings, plugin = self.settings, self.plugin
        users, antennas, elements = (
            settings.users.count,
            settings.bs.antennas,
            derived.elements(settings),
        )
        # A function that has a value of its own under one of these names keeps it.
        further: dict[str, Callable[[], object]] = {}
        if plugin.needs("blocks"):
            further["blocks"] = lambda: settings.blocks
        if settings.frame.subbands or plugin.needs("frequencies"):
            further["frequencies"] = lambda: (
                settings.frame.subbands and derived.band(settings).frequencies
            )
        answer = plugin.call(
            Streams(settings.seed, drop).open(Purpose.SOURCE),
            drop,
            users=lambda: users,
            antennas=lambda: antennas,
            elements=lambda: elements,
            **further,
        )
        if not isinstance(answer, tuple | list) or len(answer) != len(_SOURCE_LINKS):
            raise plugin.fault(f"returned {shown(answer)}; return (direct, bs_irs, irs_user)")
        shapes = (users, antennas), (antennas, elements), (users, elements)
        return [
            self._checked(array, name, shape) if all(shape) else np.zeros((1, 1, *shape))
            for array, name, shape in zip(answer, _SOURCE_LINKS, shapes, strict=True)
        ]

    def _checked(self, link: object, name: str, shape: tuple[int, int]) -> Array:
        """With the axes B and F, each of length 1 where the link does not change along it."""
        blocks, subbands = self.settings.blocks, self.settings.frame.subbands
        leading: dict[tuple[int, ...], tuple[int, int]] = {(): (1, 1), (blocks,): (blocks, 1)}
        if subbands:
            leading = {
                (): (1, 1),
                (subbands,): (1, subbands),
                (blocks, subbands): (blocks, subbands),
            }
        array = self.plugin.checked_array(link, name, *(axes + shape for axes in leading))
        return array.reshape(*leading[array.shape[:-2]], *shape)

    def stacked(self, drops: list[list[Array]]) -> Realisations:
        each = (np.array(np.broadcast_arrays(*link)) for link in zip(*drops, strict=True))
        links = dict(zip(_SOURCE_LINKS, each, strict=True))
        return self.use.realisations(links, len(drops), *links["direct"].shape[3:])


@lru_cache(maxsize=2)
def _pool(source: _Source) -> Realisations:
    """It does not depend on `drops`, so that a store can be given more of them."""

    def first_block(drop: int) -> list[Array]:
        return [link[:1].copy() for link in source.call(drop)]

    drops = [first_block(0)]
    with contextlib.suppress(PluginError):  # A data set may end sooner.
        for drop in range(1, SOURCE_POOL):
            drops.append(first_block(drop))
    return source.stacked(drops)
