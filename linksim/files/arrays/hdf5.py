"""HDF5 files: plain ones, and MATLAB's of version 7.3."""

import itertools
import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import h5py
import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.arrays.limits import check_unpacking
from linksim.files.arrays.variables import MAX_CELLS, Cells, Node, Numbers, Other, Record, Selection

# Tables, strings and other objects are stored as integers too, so only the class can tell.
_NUMERIC = frozenset(["", "double", "single", "logical"]) | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_MAX_LINK_STEPS = 200


def hdf5_tree(entry: Any, matlab: bool) -> Node:
    kind = entry.attrs.get("MATLAB_class", "") if isinstance(entry, h5py.HLObject) else ""
    kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
    if kind not in _NUMERIC and kind not in ("cell", "struct"):
        return Other("text" if kind == "char" else f"an object of the class {kind[:40]!r}")
    if isinstance(entry, h5py.Group):
        return Other("a sparse matrix") if "MATLAB_sparse" in entry.attrs else _group(entry, matlab)
    if (
        not isinstance(entry, h5py.Dataset)
        or entry.shape is None
        or entry.attrs.get("MATLAB_empty")
    ):
        return Other("an empty matrix")
    if entry.is_virtual or entry.external:
        return Other("a link to another file")
    if entry.chunks:
        check_unpacking(
            math.prod(entry.chunks) * entry.dtype.itemsize, entry.file.id.get_filesize()
        )
    if h5py.check_ref_dtype(entry.dtype):
        return _cells(entry, matlab)
    fields = tuple(name.lower() for name in entry.dtype.names or ())
    if fields not in _COMPLEX_FIELDS and entry.dtype.kind not in "iufc":
        return Other(f"values of the type {entry.dtype.name}")
    # MATLAB's axes come reversed.
    step = -1 if matlab or kind else 1
    return Numbers(entry.shape[::step], partial(_read, entry, step))


def _read(entry: Any, step: int, selection: Selection) -> Array:
    stored = np.asarray(entry[selection[::step]])
    if names := stored.dtype.names:
        stored = stored[names[0]] + 1j * stored[names[1]]
    return stored.T if step < 0 else stored


def _group(group: Any, matlab: bool) -> Node:
    _check_count(len(group))
    names = sorted(name for name in group if not (matlab and name.startswith("#")))

    @cache
    def get(name: str) -> Node:
        entry = _inside_the_file(group, name, itertools.count())
        return entry if isinstance(entry, Other) else hdf5_tree(entry, matlab)

    # Each field of an array of structs is an array of references, with no class of its own.
    if (
        "MATLAB_class" in group.attrs
        and names
        and isinstance(first := get(names[0]), Cells)
        and "MATLAB_class" not in group[names[0]].attrs
    ):

        def field(index: int, name: str) -> Node:
            return cells.get(index) if isinstance(cells := get(name), Cells) else cells

        return Cells(first.shape, lambda index: Record(names, partial(field, index)), "()")
    return Record(names, get, "." if matlab else "/")


def _inside_the_file(group: Any, path: str, followed: Iterator[int]) -> Any:
    """Step by step, since HDF5 itself would follow a soft link on through an external one."""
    entry = group.file if path.startswith("/") else group
    for name in (name for name in path.split("/") if name not in ("", ".")):
        link = entry.get(name, getlink=True) if isinstance(entry, h5py.Group) else None
        if isinstance(link, h5py.ExternalLink):
            return Other("a link to another file")
        if link is None or next(followed) > _MAX_LINK_STEPS:
            return Other("a link that leads nowhere")
        soft = isinstance(link, h5py.SoftLink)
        entry = _inside_the_file(entry, link.path, followed) if soft else entry[name]
        if isinstance(entry, Other):
            break
    return entry


def _cells(entry: Any, matlab: bool) -> Cells:
    _check_count(math.prod(entry.shape))
    references, file = cache(lambda: np.ravel(entry[()])), entry.file
    return Cells(
        entry.shape[::-1], lambda index: hdf5_tree(file[references()[index]], matlab), "{}"
    )


def _check_count(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"has more than {MAX_CELLS:,} cells or fields in one variable; save a matrix"
        )
