"""What a reader of delays is asked, and what it answers."""

from attrs import Factory, frozen

from linksim.arrays import Array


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
