"""Rules for the control link's delays."""

from collections.abc import Iterator

from linksim.scenario.derived import measured_delays
from linksim.scenario.schema import Settings
from linksim.units import duration_text


def mistakes(settings: Settings) -> Iterator[str]:
    backhaul = settings.backhaul
    if backhaul.delays is not None and backhaul.jitter:
        yield (
            f"backhaul.jitter = {duration_text(backhaul.jitter)} and backhaul.delays both give "
            "the varying delay; keep one"
        )
    measured = measured_delays(backhaul)
    if measured and measured.counts is not None and backhaul.delays_order == "recorded":
        yield (
            "backhaul.delays_order = 'recorded' needs a row for each packet, and "
            "backhaul.delays_counts makes the file a histogram; leave one out"
        )


def notes(settings: Settings) -> Iterator[str]:
    if measured := measured_delays(settings.backhaul):
        yield from (note + "." for note in measured.notes)
