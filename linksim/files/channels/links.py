"""The user's own channels: arrays from files, checked against each other and put in one order."""

import contextlib
import hashlib
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from attrs import frozen

from linksim.arrays import Array, squared
from linksim.errors import InputError
from linksim.files.arrays.opening import array_shape, contents, read_array
from linksim.files.arrays.variables import Variable
from linksim.files.channels.axes import (
    OTHER,
    PARTS,
    Shape,
    held_axes,
    letters_of,
    only_fit,
    picks_of,
    sizes_of,
)
from linksim.files.text import stamp

_FEWEST_TO_JUDGE, _MOST_TO_JUDGE = 4, 100


@frozen
class Source:
    """Where one link is stored, and how."""

    link: str
    path: Path
    axes: str
    variable: Variable
    conjugate: bool
    index: tuple[int, ...] | None
    scale: float | tuple[float, ...] | None


@frozen(eq=False, slots=False)
class ChannelSet:
    """Each link's array, with its `held_axes`, and the length of each axis."""

    links: dict[str, Array]
    sizes: dict[str, int]

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for array in self.links.values():
            digest.update(array.data)
        return digest.hexdigest()[:12]

    @cached_property
    def purely_real(self) -> list[str]:
        return [name for name, link in self.links.items() if link.any() and not link.imag.any()]

    @cached_property
    def constant(self) -> list[str]:
        """The links that are the same in each of several realisations."""
        repeated = (name for name, link in self.links.items() if link[0].any())
        return [
            n for n in repeated if self.sizes["T"] > 1 and (self.links[n] == self.links[n][0]).all()
        ]

    @cached_property
    def drifting(self) -> bool:
        """Whether each realisation of the users' links lies close to the one before it.

        Von Neumann's ratio is 1 for independent ones, and 0.3 for four that drift evenly.
        """
        ratios = []
        for name, link in self.links.items():
            if name != "bs_irs" and len(link) >= _FEWEST_TO_JUDGE:
                each = link[:_MOST_TO_JUDGE, 0, 0].astype(complex)
                each = each.reshape(*each.shape[:2], -1)
                steps, spread = (
                    squared(np.diff(each, axis=0)).mean((0, 2)),
                    each.var(0, ddof=1).mean(1),
                )
                ratios += (steps[spread > 0] / (2 * spread[spread > 0])).tolist()
        return bool(ratios) and bool(np.mean(ratios) < 0.5)


@contextlib.contextmanager
def _blaming(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"channel.files.{source.link}: {error}") from None


@lru_cache(maxsize=16)
def _shape_at(path: Path, variable: Variable, version: object) -> Shape:
    return array_shape(path, variable)


def _shape(source: Source) -> Shape:
    with _blaming(source):
        return _shape_at(source.path, source.variable, stamp(source.path))


def stored_sizes(sources: tuple[Source, ...], wanted: Mapping[str, int]) -> dict[str, int]:
    """The length of each axis in the files. `wanted` only helps to propose other axes."""
    shapes = {source.link: _shape(source) for source in sources}
    sizes: dict[str, int] = {}
    witness: dict[str, Source] = {}
    for source in sources:
        shape = shapes[source.link]
        try:
            letters = letters_of(source.link, source.axes, shape)
            picks_of(source.axes, letters, shape, source.index)
            for axis, length in sizes_of(source.link, letters, shape).items():
                first = witness.setdefault(axis, source)
                if sizes.setdefault(axis, length) != length:
                    raise InputError(
                        f"it has {axis} = {length} with axes {source.axes!r}, but {first.path} "
                        f"({first.link}, {shapes[first.link]}) has {axis} = {sizes[axis]} with "
                        f"axes {first.axes!r}; check both `axes`"
                    )
        except InputError as error:
            with _blaming(source):
                hint = proposal(sources, wanted)
                raise InputError(f"{source.path}: {error}; {contents(source.path)}{hint}") from None
    return sizes


def proposal(sources: tuple[Source, ...], wanted: Mapping[str, int]) -> str:
    """The end of an error's message, where only one choice of axes fits."""
    shapes = {source.link: _shape(source) for source in sources}
    declared = {source.link: source.axes for source in sources}
    fitting = only_fit(shapes, declared, wanted).items()
    changes = [
        f'{link}.axes = "{axes}"' for link, axes in fitting if axes and axes != declared[link]
    ]
    return f". Only {' and '.join(changes)} would fit" if changes else ""


def load_channels(sources: tuple[Source, ...], wanted: Mapping[str, int]) -> ChannelSet:
    """The first `wanted` of each axis. Each process reads them once, and again if they change."""
    stamps = tuple(stamp(source.path) for source in sources)
    return _load(sources, tuple(wanted.items()), stamps)


@lru_cache(maxsize=2)
def _load(
    sources: tuple[Source, ...], wanted: tuple[tuple[str, int], ...], stamps: object
) -> ChannelSet:
    stored = stored_sizes(sources, {})
    sizes = {"T": 1} | stored | {axis: size for axis, size in wanted if axis in stored}
    links = {}
    for source in sources:
        shape = _shape(source)
        with _blaming(source):
            links[source.link] = _scaled(
                source, _arranged(source, shape, sizes), stored.get("K", 1)
            )
    return ChannelSet(links, sizes)


def _arranged(source: Source, shape: Shape, sizes: Mapping[str, int]) -> Array:
    letters, order = letters_of(source.link, source.axes, shape), held_axes(source.link)
    picks = iter(picks_of(source.axes, letters, shape, source.index))
    selection = tuple(
        slice(pick := next(picks), pick + 1)
        if axis == OTHER
        else slice({PARTS: 2, **sizes}.get(axis, 1))
        for axis in letters
    )
    array = read_array(source.path, source.variable, selection)
    if PARTS in letters:
        if array.imag.any():
            raise InputError(
                f"{source.path} holds complex numbers, so no axis of it has real and imaginary "
                f"parts; give another letter in place of {PARTS}"
            )
        real, imaginary = np.split(array, 2, letters.index(PARTS))
        array = real + 1j * imaginary
    kept = [axis for axis in letters if axis in order]
    lengths = [length for axis, length in zip(letters, array.shape, strict=True) if axis in order]
    absent = [axis for axis in order if axis not in kept]
    array = array.reshape(lengths + [1] * len(absent))
    array = array.transpose([[*kept, *absent].index(axis) for axis in order])
    return np.ascontiguousarray(array.conj() if source.conjugate else array)


def _scaled(source: Source, array: Array, stored_users: int) -> Array:
    if source.scale is None:
        return array
    gains = np.atleast_1d(source.scale)
    if len(gains) > 1:
        if source.link == "bs_irs" or len(gains) not in (stored_users, array.shape[3]):
            each = (
                "" if source.link == "bs_irs" else f", or one for each of the {stored_users} users"
            )
            raise InputError(f"scale has {len(gains)} gains; give one{each}")
        gains = gains[: array.shape[3]].reshape(-1, *[1] * (array.ndim - 4))
    return np.asarray(array * np.sqrt(gains))
