"""What a file holds, as a tree that is read only as far as it is asked for."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.errors import InputError, shown

MAX_DEPTH = 32
MAX_CELLS = 10**6
_LISTED = 12
_SUBSCRIPT = re.compile(r"[{(\[]\s*((?::|\d{1,9})(?:\s*,\s*(?::|\d{1,9}))*)\s*[})\]]", re.ASCII)

# For each axis, the part that is wanted.
Selection: TypeAlias = tuple[slice, ...]
# An array's name, or several to stack. None is the file's only array.
Variable: TypeAlias = str | tuple[str, ...] | None


@frozen
class Numbers:
    shape: tuple[int, ...]
    read: Callable[[Selection], Array]


@frozen
class Record:
    """A struct, a dict or a group. `mark` goes before each name."""

    names: Sequence[str]
    get: Callable[[str], "Node"]
    mark: str = "."


@frozen
class Cells:
    """`get` counts from 0, in MATLAB's order. Only Python's `brackets`, "[]", are written so."""

    shape: tuple[int, ...]
    get: Callable[[int], "Node"]
    brackets: str

    @property
    def first(self) -> int:
        return int(self.brackets != "[]")


@frozen
class Other:
    """Something that holds no plain numbers."""

    what: str


Node: TypeAlias = Numbers | Record | Cells | Other


def leaves(node: Node, name: str = "", depth: int = 0) -> Iterator[tuple[str, Node]]:
    """Each name that `find` takes. Of cells, the first stands for all."""
    if depth > MAX_DEPTH:
        yield name[:40] + "…", Other(f"nested more than {MAX_DEPTH} deep")
    elif isinstance(node, Record) and node.names:
        mark = node.mark if name or node.mark == "/" else ""
        for field in node.names:
            yield from leaves(node.get(field), name + mark + field, depth + 1)
    elif isinstance(node, Cells) and (count := math.prod(node.shape)):
        sizes = node.shape if sum(size > 1 for size in node.shape) > 1 else (count,)
        place = ",".join(str(node.first) + f"…{node.first + n - 1}" * (n > 1) for n in sizes)
        yield from leaves(node.get(0), name + place.join(node.brackets), depth + 1)
    else:
        yield name, node if isinstance(node, Numbers | Other) else Other("empty")


def listing(root: Node) -> str:
    found = list(itertools.islice(leaves(root), _LISTED + 1))
    parts = [
        f"{name[:80]} {leaf.shape if isinstance(leaf, Numbers) else f'({leaf.what})'}".strip()
        for name, leaf in found[:_LISTED]
        if isinstance(leaf, Numbers | Other)
    ]
    return "it holds " + ", ".join(parts) + ", …" * (len(found) > _LISTED)


def find(root: Node, variable: Variable) -> Numbers:
    """The named array, or the only one. Several names, or a `:`, stack along a new leading axis."""
    if isinstance(variable, tuple):
        return _stack_of(root, variable)
    if isinstance(root, Record) and not root.names:
        raise InputError("holds no variables: it is empty or cut off")
    try:
        # A lone array has no name to be wrong about.
        return _descend(root, "" if isinstance(root, Numbers) else variable or "", 0, MAX_CELLS)
    except _AstrayError as astray:
        problem = str(astray) or f"has no variable {shown(variable)}"
        raise InputError(f"{problem}; {listing(root)}") from None


def _stack_of(root: Node, names: tuple[str, ...]) -> Numbers:
    if isinstance(root, Numbers):
        raise InputError("holds one array with no name, so there is no list of variables to stack")
    arrays = [find(root, name) for name in names]
    for name, array in zip(names, arrays, strict=True):
        if array.shape != arrays[0].shape:
            raise InputError(
                f"has {shown(names[0])} of the shape {arrays[0].shape} and {shown(name)} of "
                f"{array.shape}, which cannot be stacked"
            )
    return _stacked(np.arange(len(names)), arrays.__getitem__)


class _AstrayError(InputError):
    pass


def _descend(node: Node, rest: str, depth: int, room: int) -> Numbers:
    if depth > MAX_DEPTH or not room:
        raise _AstrayError(f"is nested more than {MAX_DEPTH} deep")
    if isinstance(node, Other):
        raise _AstrayError(
            f"has {node.what} there, and no plain numeric array; save the matrix by itself"
        )
    if isinstance(node, Numbers):
        if rest:
            raise _AstrayError
        return node
    if not rest and isinstance(node, Record) and sorted(node.names) == ["imag", "real"]:
        real, imaginary = (
            _descend(node.get(n), "", depth + 1, room // 2) for n in ("real", "imag")
        )
        if real.shape == imaginary.shape:
            return Numbers(real.shape, lambda part: real.read(part) + 1j * imaginary.read(part))
    if not rest:
        if (len(node.names) if isinstance(node, Record) else math.prod(node.shape)) != 1:
            mend = (
                "set `variable` to one"
                if isinstance(node, Record)
                else f"name one, or all with {':'.join(node.brackets)}"
            )
            raise _AstrayError(f"has several variables or none there; {mend}")
        only = node.get(node.names[0]) if isinstance(node, Record) else node.get(0)
        return _descend(only, "", depth + 1, room)
    if isinstance(node, Cells):
        return _among_cells(node, rest, depth + 1, room)
    rest = rest.removeprefix("(1)").lstrip("./")
    fitting = [n for n in node.names if rest.startswith(n) and rest[len(n) :][:1] in "./{(["]
    if not fitting:
        raise _AstrayError
    name = max(fitting, key=len)
    return _descend(node.get(name), rest[len(name) :], depth + 1, room)


def _among_cells(cells: Cells, rest: str, depth: int, room: int) -> Numbers:
    if not (subscript := _SUBSCRIPT.match(rest)):
        raise _AstrayError
    rest, places = rest[subscript.end() :], subscript[1].replace(" ", "").split(",")
    sizes = cells.shape if places[1:] else (math.prod(cells.shape),)
    if not 0 < math.prod(sizes) <= MAX_CELLS:
        raise _AstrayError(f"has {math.prod(sizes):,} cells there; 1 to {MAX_CELLS:,} can be read")
    chosen = tuple(slice(None) if p == ":" else int(p) - cells.first for p in places)
    inside = (isinstance(p, slice) or 0 <= p < n for p, n in zip(chosen, sizes, strict=False))
    if len(chosen) != len(sizes) or not all(inside):
        raise _AstrayError
    if ":" not in places:
        flat = np.ravel_multi_index([int(p) - cells.first for p in places], sizes, order="F")
        return _descend(cells.get(int(flat)), rest, depth, room)
    numbers = np.arange(math.prod(sizes)).reshape(sizes, order="F")[chosen]
    if numbers.size > room:
        raise _AstrayError(f"has more than {MAX_CELLS:,} cells to stack there")
    return _stacked(numbers, lambda n: _descend(cells.get(n), rest, depth, room // numbers.size))


def _stacked(numbers: Array, each: Callable[[int], Numbers]) -> Numbers:
    shape = each(int(numbers.flat[0])).shape

    def read(selection: Selection) -> Array:
        wanted, parts = numbers[selection[: numbers.ndim]], []
        for number in wanted.ravel().tolist():
            if (cell := each(number)).shape != shape:
                raise InputError(
                    f"has cells of the shapes {shape} and {cell.shape}, which cannot be stacked"
                )
            parts.append(cell.read(selection[numbers.ndim :]))
        return np.stack(parts).reshape(*wanted.shape, *parts[0].shape)

    return Numbers((*numbers.shape, *shape), read)
