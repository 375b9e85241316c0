"""The user's own channels: arrays from files, checked against each other and put in one order."""

import hashlib
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.matrices import read_array
from linksim.files.text import stamp

# The order in which each link's axes are kept.
LINK_AXES = {"direct": "TKM", "bs_irs": "TMN", "irs_user": "TKN", "cascaded": "TKMN"}


@frozen
class Source:
    """Where one link is stored, and how."""

    link: str
    path: Path
    axes: str
    variable: str | None
    conjugate: bool


@frozen(eq=False, slots=False)
class ChannelSet:
    """Each link's array, with the axes of LINK_AXES, and the length of each axis."""

    links: dict[str, Array]
    sizes: dict[str, int]

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for array in self.links.values():
            digest.update(array.data)
        return digest.hexdigest()[:12]


def load_channels(sources: tuple[Source, ...]) -> ChannelSet:
    """Each process reads the files once, and again only if they change."""
    return _load(sources, tuple(stamp(source.path) for source in sources))


@lru_cache(maxsize=2)
def _load(sources: tuple[Source, ...], stamps: object) -> ChannelSet:
    links: dict[str, Array] = {}
    sizes: dict[str, int] = {}
    witness: dict[str, Source] = {}
    for source in sources:
        try:
            links[source.link] = array = _arranged(source)
        except InputError as error:
            raise InputError(f"channel.files.{source.link}: {error}") from None
        for axis, length in zip(LINK_AXES[source.link], array.shape, strict=True):
            if (source.link, axis, length) == ("bs_irs", "T", 1):
                continue  # A fixed H1 serves every realisation.
            first = witness.setdefault(axis, source)
            if sizes.setdefault(axis, length) != length:
                raise InputError(
                    f"channel.files.{source.link}: {source.path} has {axis} = {length} with axes "
                    f"{source.axes!r}, but {first.path} ({first.link}) has {axis} = {sizes[axis]} "
                    f"with axes {first.axes!r}; check both `axes`"
                )
    return ChannelSet(links, sizes)


def _arranged(source: Source) -> Array:
    order, axes = LINK_AXES[source.link], source.axes
    if len(set(axes)) != len(axes) or not set(axes) <= set(order):
        raise InputError(
            f"axes = {axes!r} must name the axes of {source.path} in order, "
            f"each once, from the letters {', '.join(order)}"
        )
    array = read_array(source.path, source.variable)
    shape = list(array.shape)
    while len(shape) > len(axes) and 1 in (shape[0], shape[-1]):  # MATLAB has no 1-D arrays.
        shape.pop(-1 if shape[-1] == 1 else 0)
    if len(shape) > len(axes):
        raise InputError(
            f"{source.path} has the shape {array.shape}, but axes = {axes!r} names only "
            f"{len(axes)}; give a letter for each axis"
        )
    # Axes that are not named, or that MATLAB dropped from the end, have length 1.
    axes += "".join(axis for axis in order if axis not in axes)
    array = array.reshape(shape + [1] * (len(axes) - len(shape)))
    array = array.transpose([axes.index(axis) for axis in order])
    return np.ascontiguousarray(array.conj() if source.conjugate else array)
