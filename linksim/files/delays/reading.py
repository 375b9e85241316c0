"""What a reader of delays is asked, and what it answers."""

from attrs import Factory, frozen

from linksim import units
from linksim.arrays import Array
from linksim.errors import InputError


@frozen
class Asked:
    """The keys delays_column, delays_counts and delays_unit."""

    column: str | int | None
    counts: str | int | None
    unit: str | None


@frozen(eq=False)
class Reading:
    """`seconds` are in the file's order, with NaN for a lost packet. `origin` says where from."""

    seconds: Array
    origin: str
    round_trips: bool
    notes: list[str] = Factory(list)
    counts: Array | None = None


def contradiction(stated: str, found: str) -> InputError:
    return InputError(
        f"its totals say that {stated}, but its lines give {found}; save the whole output, or "
        "remove the totals if you meant to keep a part"
    )


def time_text(seconds: float) -> str:
    return units.duration_text(float(f"{seconds:.4g}"))
