"""Rules for the kind of surface, and for its elements."""

from collections.abc import Iterator

from linksim.scenario.schema import Irs, Settings


def mistakes(settings: Settings) -> Iterator[str]:
    yield from element_mistakes(settings.irs)


def element_mistakes(irs: Irs) -> Iterator[str]:
    if irs.states and (irs.phase_bits or irs.min_amplitude < 1):
        other = "irs.phase_bits" if irs.phase_bits else "irs.min_amplitude"
        yield f"irs.states lists all that an element can take, so it cannot go with {other}"
