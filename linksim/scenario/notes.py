"""What is valid in a scenario, but may not be what its author meant."""

from collections.abc import Iterator
from pathlib import Path

from linksim.scenario import derived, keys
from linksim.scenario.delays import read_delays
from linksim.scenario.derived import Timing
from linksim.scenario.schema import Settings
from linksim.scenario.units import duration_text

_MODEL_KEYS = ("channel.direct.", "channel.bs_irs.", "channel.irs_user.")


def scenario_notes(settings: Settings) -> Iterator[str]:
    timing, training, channel = Timing.of(settings), settings.training, settings.channel
    if settings.irs.elements and timing.subphases and timing.switch > timing.guard:
        yield (
            "irs.switch_time exceeds training.guard, so pilots see the previous pattern "
            "and the BS does not know."
        )
    if isinstance(settings.backhaul.delays, Path):
        yield from (note + "." for note in read_delays(settings.backhaul.delays).notes)
    if channel.doppler * settings.frame.symbol_time > 0.05:
        symbol = duration_text(settings.frame.symbol_time)
        yield f"The channel changes within a symbol of {symbol}, which the model leaves out."
    changed = [
        name for name, key in keys.KEYS.items() if keys.value_of(settings, name) != key.default
    ]
    if (
        "channel.direct.angular_spread" in changed
        and channel.direct.correlation != "local-scattering"
    ):
        yield "channel.direct.angular_spread has no effect without 'local-scattering'."
    files = derived.channel_files(settings)
    if files and channel.files.statistics == "file":
        if training.estimator not in ("perfect", "ls"):
            yield (
                f"The estimator's statistics come from the files' {files.sizes['T']} realisations, "
                "leaving out the one being estimated."
            )
        unused = [
            name for name in changed if name.startswith(_MODEL_KEYS) and "blocked" not in name
        ]
        if unused:
            yield f"Channels come from files, so these keys have no effect: {', '.join(unused)}."
    elif 0 < timing.subphases <= derived.groups(settings) and channel.bs_irs.rank == "one":
        yield "Short training needs a high-rank BS-IRS link, and channel.bs_irs.rank is 'one'."
