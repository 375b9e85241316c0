"""MATLAB files of version 5, which are also those of -v6 and -v7.

SciPy's reader cannot look inside a struct without loading all of it, at any depth and any size.
"""

import itertools
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.arrays.limits import check_unpacking
from linksim.files.arrays.variables import MAX_CELLS, Cells, Node, Numbers, Other, Record, Selection

_HEADER_BYTES, _PEEK_BYTES = 128, 1024
_COMPRESSED = 15
_CELL, _STRUCT, _OPAQUE = 1, 2, 17
_NUMERIC_CLASSES = range(6, 16)
_OTHER_CLASSES = {3: "an object", 4: "text", 5: "a sparse matrix", 16: "a function"}
_STORED_AS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_COMPLEX_FLAG = 0x800
_MAX_VARIABLES = 100_000

_Element = tuple[int, memoryview]


def mat5_tree(data: memoryview) -> Node:
    order = ">" if bytes(data[126:128]) == b"MI" else "<"
    variables: dict[str, Node | Callable[[], Node]] = {}
    for kind, body in itertools.islice(_elements(data[_HEADER_BYTES:], order), _MAX_VARIABLES):
        whole: Callable[[], memoryview]
        head, whole = body, body.toreadonly
        if kind == _COMPRESSED:
            head = memoryview(zlib.decompressobj().decompress(body, _PEEK_BYTES))[8:]
            whole = partial(_inflated, body, order)
        matrix = _Matrix(head, order)
        if matrix.name and matrix.kind in _NUMERIC_CLASSES:
            variables[matrix.name] = Numbers(matrix.shape, partial(_read, whole, order))
        elif matrix.name:
            variables[matrix.name] = cache(partial(_unpacked, whole, order))

    def get(name: str) -> Node:
        return entry() if callable(entry := variables[name]) else entry

    return Record(sorted(variables), get)


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    place, tag = 0, struct.Struct(order + "II")
    while place < len(data):
        kind, size = tag.unpack_from(data, place)
        if kind >> 16:  # A small element shares eight bytes with its tag.
            yield kind & 0xFFFF, data[place + 4 : place + 8][: kind >> 16]
            place += 8
            continue
        if place + 8 + size > len(data):
            raise EOFError("an element runs past the end")
        yield kind, data[place + 8 : place + 8 + size]
        place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _inflated(packed: memoryview, order: str) -> memoryview:
    size = struct.unpack(order + "4xI", zlib.decompressobj().decompress(packed, 8))[0]
    check_unpacking(size, len(packed))
    inflater = zlib.decompressobj()
    whole = inflater.decompress(packed, size + 24)
    if len(whole) < size + 8 or not inflater.eof:
        raise EOFError("a variable has not the size that it states")
    return memoryview(whole)[8 : size + 8]


def _read(whole: Callable[[], memoryview], order: str, selection: Selection) -> Array:
    return _Matrix(whole(), order).read(selection)


def _unpacked(whole: Callable[[], memoryview], order: str) -> Node:
    return _node(whole(), order)


class _Matrix:
    """Its class, shape and name. `parts` gives the elements after those."""

    def __init__(self, body: memoryview, order: str) -> None:
        self._body, self._order = body, order
        elements = _elements(body, order)
        self._flags = struct.unpack_from(order + "I", next(elements)[1])[0]
        self.kind = self._flags & 0xFF
        sizes = b"" if self.kind == _OPAQUE else next(elements)[1][:256]
        self.shape = tuple(np.frombuffer(sizes, order + "u4").tolist())
        self.name = _text(next(elements)[1])

    def parts(self) -> Iterator[_Element]:
        return itertools.islice(_elements(self._body, self._order), 3, None)

    def read(self, selection: Selection) -> Array:
        def part(kind: int, data: memoryview) -> Array:
            values = np.frombuffer(data, self._order + _STORED_AS[kind])
            return values.reshape(self.shape, order="F")[selection]

        parts = self.parts()
        real = part(*next(parts))
        if not self._flags & _COMPLEX_FLAG:
            return real.copy()
        whole = real.astype(np.complex64 if real.dtype.char == "f" else complex)
        whole.imag = part(*next(parts))
        return whole


def _text(data: memoryview) -> str:
    return bytes(data[:256]).partition(b"\0")[0].decode(errors="replace")


def _node(body: memoryview, order: str) -> Node:
    if not body:
        return Other("an empty matrix")
    matrix = _Matrix(body, order)
    if matrix.kind in _NUMERIC_CLASSES:
        return Numbers(matrix.shape, matrix.read)
    if matrix.kind == _OPAQUE:
        return Other(f"an object of the class {_text(next(matrix.parts())[1])!r}")
    if matrix.kind not in (_CELL, _STRUCT):
        return Other(_OTHER_CLASSES.get(matrix.kind, "an object"))
    parts, names, count = matrix.parts(), [""], math.prod(matrix.shape)
    if matrix.kind == _STRUCT:
        length, packed = struct.unpack(order + "I", next(parts)[1])[0], next(parts)[1]
        starts = range(0, len(packed), length or 1)[: MAX_CELLS + 1]
        names = [_text(packed[start : start + length]) for start in starts]
    if count * len(names) > MAX_CELLS:
        raise InputError(
            f"has more than {MAX_CELLS:,} cells or fields in one variable; save a matrix"
        )
    bodies: list[memoryview] = []

    def child(index: int) -> Node:
        bodies.extend(body for _, body in itertools.islice(parts, max(index + 1 - len(bodies), 0)))
        return _node(bodies[index], order)

    def record(index: int) -> Node:
        return Record(names, lambda name: child(index * len(names) + names.index(name)))

    if matrix.kind == _CELL:
        return Cells(matrix.shape, child, "{}")
    return record(0) if count == 1 else Cells(matrix.shape, record, "()")
