"""What each axis of a stored link means, and which meanings would fit."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from linksim.errors import InputError

# Each link's usual axes. Any link may also have the FURTHER ones: blocks, and subbands.
LINK_AXES = {"direct": "TKM", "bs_irs": "TMN", "irs_user": "TKN", "cascaded": "TKMN"}
FURTHER, OTHER, PARTS = "BF", "_", "C"

Shape = tuple[int, ...]


def held_axes(link: str) -> str:
    """The order in which a link's axes are kept."""
    return f"T{FURTHER}{LINK_AXES[link][1:]}"


def letters_of(link: str, axes: str, shape: Shape) -> str:
    """A letter for each axis of the array. "1" is one of length 1 that `axes` leaves out."""
    named, order = axes.replace(OTHER, ""), LINK_AXES[link]
    if not axes or len(set(named)) != len(named) or not set(named) <= {*order, *FURTHER, PARTS}:
        raise InputError(
            f"axes = {axes!r} must name the array's axes in order, from the letters "
            f"{', '.join(order)}, each once; B for a drop's blocks, F for subbands, {PARTS} for "
            f"real and imaginary parts, and {OTHER} for any other"
        )
    first, last = 0, len(shape)
    while last - first > len(axes) and 1 in (shape[first], shape[last - 1]):
        first, last = (first, last - 1) if shape[last - 1] == 1 else (first + 1, last)
    if last - first <= len(axes):  # MATLAB drops axes of length 1 from the end.
        return ("1" * first + axes[: last - first]).ljust(len(shape), "1")
    if sum(length > 1 for length in shape) != len(axes):
        raise InputError(
            f"the shape is {shape}, but axes = {axes!r} names {len(axes)}; give a letter for each "
            f"axis, with {OTHER} for one that `index` picks from"
            + f", or {PARTS} if the 2 holds real and imaginary parts"
            * (2 in shape)
        )
    given = iter(axes)
    return "".join(next(given) if length > 1 else "1" for length in shape)


def picks_of(axes: str, letters: str, shape: Shape, index: Sequence[int] | None) -> list[int]:
    """The place along each other axis. `index` may leave out those of length 1."""
    if PARTS in axes and (PARTS not in letters or shape[letters.index(PARTS)] != 2):
        raise InputError(
            f"{PARTS} marks real and imaginary parts, so its axis must have the length 2"
        )
    lengths = [length for letter, length in zip(letters, shape, strict=True) if letter == OTHER]
    given, longer = list(index or ()), sum(length > 1 for length in lengths)
    if len(given) == axes.count(OTHER):
        picks, lengths = given, lengths + [1] * (len(given) - len(lengths))
    elif len(given) == longer:
        picks = [given.pop(0) if length > 1 else 0 for length in lengths]
    else:
        raise InputError(
            f"the axes marked {OTHER} have the lengths {lengths}, and `index` has {len(given)} "
            f"numbers; give one for each, such as index = {[0] * longer}"
            + f". If the 2 holds real and imaginary parts, mark it {PARTS}"
            * (2 in lengths)
        )
    if any(pick >= length for pick, length in zip(picks, lengths, strict=True)):
        raise InputError(
            f"index = {list(index or ())} is past the lengths {lengths}; it counts from 0"
        )
    return picks


def sizes_of(link: str, letters: str, shape: Shape) -> dict[str, int]:
    """A fixed H1 serves every realisation, and so says nothing of T. So it is with B and F."""
    sizes = {axis: shape[letters.index(axis)] if axis in letters else 1 for axis in held_axes(link)}
    optional = FURTHER + "T" * (link == "bs_irs")
    return {axis: n for axis, n in sizes.items() if n > 1 or axis not in optional}


def only_fit(
    shapes: Mapping[str, Shape], declared: Mapping[str, str], wanted: Mapping[str, int]
) -> dict[str, str]:
    """Each link's axes, where the shapes leave one choice.

    Of the choices that fit, those count which keep most of what was `declared` and `wanted`.
    """
    if set(FURTHER) & set("".join(declared.values())):
        return {}
    longer = {link: tuple(n for n in shape if n > 1) for link, shape in shapes.items()}
    scored = [
        (kept, dict(zip(longer, choice, strict=True)))
        for choice in itertools.product(*(_choices(link, longer[link]) for link in longer))
        if (kept := _kept(dict(zip(longer, choice, strict=True)), longer, declared, wanted))
    ]
    best = [choice for kept, choice in scored if kept == max(kept for kept, _ in scored)]
    return {link: best[0][link] for link in shapes if len({choice[link] for choice in best}) == 1}


def _choices(link: str, shape: Shape) -> Iterator[str]:
    return map("".join, itertools.permutations(LINK_AXES[link], len(shape)))


def _kept(
    choice: Mapping[str, str],
    shapes: Mapping[str, Shape],
    declared: Mapping[str, str],
    wanted: Mapping[str, int],
) -> tuple[int, int] | None:
    """None if it does not fit."""
    sizes: dict[str, int] = {}
    for link, letters in choice.items():
        for axis, length in sizes_of(link, letters, shapes[link]).items():
            if sizes.setdefault(axis, length) != length or wanted.get(axis, 0) > length:
                return None
    same = sum(declared.get(link) == letters for link, letters in choice.items())
    return same, sum(sizes.get(axis) == length for axis, length in wanted.items())
