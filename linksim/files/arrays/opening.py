"""Finding an array in a file of any kind. The kind is told by content, not by suffix."""

import contextlib
import math
import mmap
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.arrays import mat5, numpy_files, torch_files, variables
from linksim.files.arrays.limits import MAX_ENTRIES, check_unpacking
from linksim.files.arrays.variables import Node, Selection, Variable
from linksim.files.text import cause

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_MAT_HEADER_BYTES = 128
_MAX_AXES = 32


def array_shape(path: Path, variable: Variable) -> tuple[int, ...]:
    with _opened(path) as root:
        shape = variables.find(root, variable).shape
        if not math.prod(shape):
            raise InputError(f"holds an empty array, of shape {shape}")
        if len(shape) > _MAX_AXES or min(shape, default=1) < 0:
            raise ValueError("its shape makes no sense")
        return shape


def contents(path: Path) -> str:
    """For an error's message."""
    with _opened(path) as root:
        return variables.listing(root)


def read_array(path: Path, variable: Variable, selection: Selection) -> Array:
    """Only the selection, where the file's kind allows it."""
    with _opened(path) as root:
        found = variables.find(root, variable)
        shape = tuple(
            len(range(size)[part]) for size, part in zip(found.shape, selection, strict=True)
        )
        if math.prod(shape) > MAX_ENTRIES:
            raise InputError(
                f"holds an array of shape {shape}, past the limit of {MAX_ENTRIES:,} entries; "
                "save fewer realisations, or lower bs.antennas, irs.elements or users.count"
            )
        # Reading it and putting its axes in order takes two copies, of complex doubles at worst.
        check_unpacking(8 * math.prod(shape), path.stat().st_size, copies=4.25)
        array = np.asarray(found.read(selection))
        if array.dtype.kind not in "iufc" or array.shape != shape:
            raise InputError("does not hold a plain numeric array; save the matrix by itself")
        if not np.isfinite(array).all():
            first = np.unravel_index(np.isfinite(array).argmin(), shape)
            index = tuple(
                int(n) + (part.start or 0) for n, part in zip(first, selection, strict=True)
            )
            raise InputError(f"holds NaN or infinity, first at index {index} (counting from 0)")
        return array


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Node]:
    """Whatever goes wrong inside becomes an error that names the file."""
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path}: {cause(error)}") from None
        try:
            with np.errstate(all="ignore"):
                yield _tree(path, file, stack)
        except InputError as error:
            raise InputError(f"{path} {str(error).lstrip()}") from None
        except Exception as error:  # Each kind has its own dozen ways to fail on a broken file.
            raise InputError(
                f"{path} is cut off or damaged ({cause(error)[:200]}); save it again"
            ) from None


def _is_hdf5(file: IO[bytes]) -> bool:
    """Its mark stands first, or after a user block of 512 bytes times a power of 2."""
    size, marks = file.seek(0, os.SEEK_END), []
    for place in (0, *(512 << power for power in range((size // 512).bit_length()))):
        file.seek(place)
        marks.append(file.read(len(_HDF5_MARK)))
    file.seek(0)
    return _HDF5_MARK in marks


def _tree(path: Path, file: IO[bytes], stack: contextlib.ExitStack) -> Node:
    head = file.read(_MAT_HEADER_BYTES)
    if not head:
        raise InputError("is empty; save or copy it again")
    matlab = head.startswith(b"MATLAB 7.3")
    if _is_hdf5(file) or matlab:
        import h5py

        from linksim.files.arrays.hdf5 import hdf5_tree

        return hdf5_tree(stack.enter_context(h5py.File(path, "r")), matlab)
    # The map closes with its last view.
    data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    if head.startswith(b"\x93NUMPY"):
        return numpy_files.npy_tree(file, data)
    if head.startswith(b"PK"):
        archive = stack.enter_context(zipfile.ZipFile(file))
        name = torch_files.pickle_name(archive)
        return (
            torch_files.torch_tree(archive, name, data)
            if name
            else numpy_files.npz_tree(archive, data)
        )
    if head.startswith(b"MATLAB") or head[126:128] in (b"IM", b"MI"):
        return mat5.mat5_tree(data)
    if head.startswith(b"\x80"):
        raise InputError(
            "is a pickle, which linksim never unpickles; save it with NumPy, or with torch.save "
            "of PyTorch 1.6 or later"
        )
    raise InputError("is not a .mat (v5 or v7.3), HDF5, .npz, .npy or .pt file, or is cut off")
