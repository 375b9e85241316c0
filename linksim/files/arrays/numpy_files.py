""".npy and .npz files."""

import math
import struct
import zipfile
from typing import IO

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.arrays.limits import MAX_ENTRIES, check_unpacking
from linksim.files.arrays.variables import Node, Numbers, Other, Record, Selection

_LOCAL_HEADER = struct.Struct("<26xHH")


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    if np.lib.format.read_magic(stream) == (1, 0):
        return np.lib.format.read_array_header_1_0(stream)
    return np.lib.format.read_array_header_2_0(stream)


def _refused(dtype: np.dtype[np.generic]) -> Other | None:
    if dtype.hasobject:
        return Other("Python objects, which linksim never unpickles,")
    return None if dtype.kind in "iufc" else Other(f"values of the type {dtype.name}")


def npy_tree(stream: IO[bytes], data: memoryview) -> Node:
    """`data` is the same file, mapped, so that only the selection is ever read."""
    shape, by_columns, dtype = _header(stream)
    start = stream.tell()

    def read(selection: Selection) -> Array:
        return _viewed(data[start:], shape, by_columns, dtype)[selection].copy()

    return _refused(dtype) or Numbers(shape, read)


def _viewed(
    data: memoryview, shape: tuple[int, ...], by_columns: bool, dtype: np.dtype[np.generic]
) -> Array:
    return np.frombuffer(data, dtype, math.prod(shape)).reshape(
        shape, order="F" if by_columns else "C"
    )


def member_bytes(archive: zipfile.ZipFile, name: str, data: memoryview, whole: bool) -> memoryview:
    """Mapped where that saves reading it `whole`. Otherwise its checksum is tested too."""
    member = archive.getinfo(name)
    if member.compress_type == zipfile.ZIP_STORED and not whole:
        lengths = _LOCAL_HEADER.unpack_from(data, member.header_offset)
        start = member.header_offset + _LOCAL_HEADER.size + sum(lengths)
        return data[start : start + member.file_size]
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("is packed in a way that neither NumPy nor PyTorch writes; save it again")
    if member.file_size > 16 * MAX_ENTRIES + 4096:
        raise InputError(
            f"holds an array past the limit of {MAX_ENTRIES:,} entries; save it without compression"
        )
    check_unpacking(member.file_size, min(member.compress_size, len(data)))
    with archive.open(member) as stream:
        return memoryview(stream.read(member.file_size))


def npz_tree(archive: zipfile.ZipFile, data: memoryview) -> Node:
    members = {name.removesuffix(".npy"): name for name in archive.namelist()}

    def get(name: str) -> Node:
        usual = archive.getinfo(members[name]).compress_type in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        )
        if not usual or not members[name].endswith(".npy"):
            return Other("another kind of file")
        with archive.open(members[name]) as stream:
            shape, by_columns, dtype = _header(stream)
            start = stream.tell()

        def read(selection: Selection) -> Array:
            whole = all(len(range(n)[part]) == n for n, part in zip(shape, selection, strict=True))
            held = member_bytes(archive, members[name], data, whole)[start:]
            return _viewed(held, shape, by_columns, dtype)[selection].copy()

        return _refused(dtype) or Numbers(shape, read)

    return Record(sorted(members), get)
