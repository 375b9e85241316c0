"""Keys of [link] and [traffic] that cannot go together, that do nothing, or that pass a limit."""

from collections.abc import Iterator

from linksim.scenario import derived, keys
from linksim.scenario.derived import Timing
from linksim.scenario.schema import Settings
from linksim.units import duration_text

MAX_CODEWORDS = 10**6
MAX_PACKETS = 10**6
_OF_CODEWORDS = tuple(
    name for name in keys.KEYS if name.startswith("link.") and name != "link.slot_symbols"
)


def mistakes(settings: Settings) -> Iterator[str]:
    link, traffic, users = settings.link, settings.traffic, settings.users.count
    if link.adaptation == "ideal" and traffic.model != "full-buffer":
        yield (
            f"traffic.model = '{traffic.model}' needs codewords to carry its packets; set "
            "link.adaptation to 'outer-loop', 'margin' or 'fixed'"
        )
    if (codewords := users * slots(settings)) > MAX_CODEWORDS:
        yield (
            f"a block has room for {codewords:,} codewords, one for each user and slot, past the "
            f"limit of {MAX_CODEWORDS:,}; raise link.slot_symbols, or shorten the block"
        )
    if link.adaptation == "ideal":
        return
    if derived.uses_per_symbol(settings) < 1 - 1e-3:
        yield (
            f"frame.bandwidth = {settings.frame.bandwidth:g} Hz is too narrow for symbols of "
            f"{duration_text(settings.frame.symbol_time)}; give at least 1/frame.symbol_time"
        )
    if traffic.model != "full-buffer" and traffic.interval is None:
        yield (
            f"traffic.model = '{traffic.model}' has no arrival rate; set traffic.interval, such "
            "as '1 ms'"
        )
    if (arriving := packets(settings)) > MAX_PACKETS:
        yield (
            f"{arriving:,.0f} packets arrive in a block, past the limit of {MAX_PACKETS:,}; raise "
            "traffic.interval, or shorten the block"
        )


def slots(settings: Settings) -> int:
    """In a block that is all data."""
    if not derived.has_slots(settings):
        return 0
    return -(-Timing.of(settings).symbols // settings.link.slot_symbols)


def packets(settings: Settings) -> float:
    """Expected in a block, for all users."""
    if settings.traffic.model == "full-buffer" or not settings.traffic.interval:
        return 0
    return settings.users.count * settings.frame.coherence_time / settings.traffic.interval


def unused_link_keys(settings: Settings) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Prefixes of keys. One that ends in a space is a whole name."""
    in_use = settings.irs.kind == "active" or derived.counts_energy(settings)
    uncoded = ["frame.bandwidth"] * (not in_use and not settings.frame.subbands)
    uncoded += ["link.slot_symbols"] * (not derived.has_slots(settings))
    unused = {
        "ideal": (*uncoded, *_OF_CODEWORDS),
        "fixed": ("link.margin", "link.target_bler", "link.step", "link.rates"),
        "margin": ("link.rate ", "link.mcs", "link.step")
        + ("link.target_bler",) * (settings.link.code == "ideal"),
        "outer-loop": ("link.rate ", "link.mcs"),
    }
    yield f"link.adaptation is '{settings.link.adaptation}'", unused[settings.link.adaptation]
    if not derived.is_scheduled(settings):
        own = not isinstance(settings.protocol.name, str)  # It may read bs.throughput.
        yield "scheduling.policy is 'all'", ("scheduling.streams" if own else "scheduling.",)
    if settings.traffic.model == "full-buffer":
        yield "traffic.model is 'full-buffer'", ("traffic.",)


def notes(settings: Settings) -> Iterator[str]:
    deadline, counted = settings.traffic.deadline, settings.blocks - settings.warmup_blocks
    length = counted * settings.frame.coherence_time
    if packets(settings) and deadline and deadline > length / 2:
        yield (
            "deadline_miss_share counts only packets whose deadline falls within their drop, and "
            "most do not; raise blocks."
        )
