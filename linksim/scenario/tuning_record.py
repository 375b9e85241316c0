"""What a tuned scenario remembers: which keys were chosen, for what, and in which setting."""

from collections.abc import Mapping
from typing import Any

from attrs import frozen

# Prefixes of the keys that change nothing where there is no surface.
_FOR_THE_SURFACE = (
    "irs.", "backhaul.", "channel.bs_irs.", "channel.irs_user.", "data.policy", "protocol.beams",
    "training.pattern", "training.subphases", "beamforming.method", "beamforming.solver",
    "beamforming.discrete_search",
)  # fmt: skip
_ONLY_MEASURING = ("seed", "drops", "log.", "metrics.", "data.modulation", "data.receiver")


def is_for_the_surface(name: str) -> bool:
    return name != "irs.elements" and name.startswith(_FOR_THE_SURFACE)


@frozen
class TuningRecord:
    """`given` are all the keys that were set once the `chosen` ones were.

    `metric` is None where there was only one candidate.
    """

    metric: str | None
    chosen: tuple[str, ...]
    given: Mapping[str, Any]

    def still_chosen(self, now: Mapping[str, Any]) -> list[str]:
        return [name for name in self.chosen if now.get(name) == self.given.get(name)]

    def changed_since(self, now: Mapping[str, Any]) -> list[str]:
        """The keys that might have led to another choice."""
        if not self.metric or not self.still_chosen(now):
            return []
        no_surface = self.given.get("irs.elements") == 0
        return [
            name
            for name in {**self.given, **now}
            if now.get(name) != self.given.get(name)
            and name not in self.chosen
            and not name.startswith(_ONLY_MEASURING)
            and not (no_surface and is_for_the_surface(name))
        ]
