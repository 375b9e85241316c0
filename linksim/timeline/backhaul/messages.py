"""What the BS and the IRS controller say to each other."""

from collections.abc import Sequence

from attrs import evolve, frozen

from linksim.arrays import Array


@frozen(eq=False)
class Message:
    """Phases for the surface. Times are in nanoseconds.

    number: counts a drop's messages.
    part_bits: of the message for each surface.
    named_moment: from when it is meant to apply; None means on arrival.
    lapses: from when it is stale.
    heard: the end of the pilots that its phases rest on.
    surface: which one it is for, where there are several.
    """

    number: int
    reflection: Array
    part_bits: Sequence[int]
    for_block: int
    pushed: int
    named_moment: int | None
    lapses: int
    heard: int
    surface: int | None = None

    @property
    def parts(self) -> int:
        return len(self.part_bits)

    @property
    def bits(self) -> int:
        return self.part_bits[self.surface or 0]

    @property
    def applies(self) -> int:
        return max(self.pushed, self.named_moment or 0)

    @property
    def precedence(self) -> tuple[int, int]:
        """Once a message has taken effect, those that rank below it are overtaken."""
        return self.applies, self.number

    def split(self, parts: Sequence[slice]) -> list["Message"]:
        """One message for each surface, with its part of the phases."""
        if len(parts) == 1:
            return [self]
        return [
            evolve(self, reflection=self.reflection[part], surface=surface)
            for surface, part in enumerate(parts)
        ]


@frozen(eq=False)
class Attempt:
    """One try at sending a message."""

    message: Message
    count: int

    def label(self) -> dict[str, int]:
        message = self.message
        label = {"message": message.number, "for_block": message.for_block, "attempt": self.count}
        return label if message.surface is None else label | {"surface": message.surface}
