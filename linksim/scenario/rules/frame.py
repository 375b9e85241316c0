"""Rules for a drop's blocks, and what must fit in one."""

from collections.abc import Iterator

from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.protocols import needs_of
from linksim.scenario.schema import Settings
from linksim.units import duration_text

MAX_SYMBOLS = 10**7


def mistakes(settings: Settings) -> Iterator[str]:
    timing = Timing.of(settings)
    block = f"frame.coherence_time = {duration_text(settings.frame.coherence_time)}"
    if not 1 <= timing.symbols <= MAX_SYMBOLS:
        yield (
            f"{block} holds {timing.symbols:,} symbols of frame.symbol_time = "
            f"{duration_text(settings.frame.symbol_time)}; make it hold 1 to {MAX_SYMBOLS:,}"
        )
    elif timing.training > timing.block and needs_of(settings.protocol.name).standard_training:
        yield (
            f"training takes {duration_text(timing.training / 1e9)} (training.subphases = "
            f"{timing.subphases}, each {duration_text(timing.subphase / 1e9)}), longer than "
            f"{block}; lengthen the block, or shorten training with irs.group_size, or with the "
            "'joint' estimator and fewer training.subphases"
        )
    elif (sweep := derived.swept_beams(settings) * timing.subphase) > timing.block:
        yield (
            f"protocol.beams = {settings.protocol.beams} takes {duration_text(sweep / 1e9)} to "
            f"sweep, longer than {block}; lengthen the block, or give fewer beams"
        )
    if settings.warmup_blocks >= settings.blocks:
        yield (
            f"warmup_blocks = {settings.warmup_blocks} leaves none of blocks = {settings.blocks} "
            "to measure; blocks counts the warm-up too"
        )


def notes(settings: Settings) -> Iterator[str]:
    if settings.channel.doppler * settings.frame.symbol_time > 0.05:
        symbol = duration_text(settings.frame.symbol_time)
        yield f"The channel changes within a symbol of {symbol}, which the model leaves out."
