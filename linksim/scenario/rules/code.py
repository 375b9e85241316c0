"""Rules for the channel code: its MCS, and codewords that are too short or too long for it."""

from collections.abc import Iterator

from linksim.fec.mcs import LEAST_PAYLOAD, MCS
from linksim.scenario import derived
from linksim.scenario.schema import Settings

# A codeword of the highest MCS then has a little more than NR's largest, of 1.28 million bits.
MAX_USES = 1 << 18
_LONGER = "raise frame.bandwidth or link.slot_symbols"


def _is_real(settings: Settings) -> bool:
    return settings.link.adaptation != "ideal" and settings.link.code != "ideal"


def mistakes(settings: Settings) -> Iterator[str]:
    link = settings.link
    if link.adaptation == "fixed":
        yield from _of_a_fixed_rate(settings)
    if not _is_real(settings):
        return
    uses = derived.slot_uses(settings)
    mcs = MCS[link.mcs if link.adaptation == "fixed" and link.mcs is not None else -1]
    if uses > MAX_USES:
        yield (
            f"a slot has {uses:,} channel uses, past the limit of {MAX_USES:,} under link.code = "
            f"'{link.code}'; lower frame.bandwidth or link.slot_symbols"
        )
    elif not mcs.fits(uses):
        yield (
            f"a slot's {uses} channel uses are too few for link.code = '{link.code}': at MCS "
            f"{mcs.number} they cannot hold NR's minimum of {LEAST_PAYLOAD} bits and a CRC; "
            f"{_LONGER}"
        )


def _of_a_fixed_rate(settings: Settings) -> Iterator[str]:
    link = settings.link
    if link.rate is not None and link.mcs is not None:
        yield "link.rate and link.mcs are both set; leave one out"
    elif link.mcs is None and link.code != "ideal":
        nearest = min(MCS, key=lambda mcs: abs(mcs.rate - (link.rate or 1)))
        yield (
            f"link.code = '{link.code}' takes its fixed rate from NR's table; set link.mcs in "
            f"place of link.rate, such as {nearest.number} for {nearest.rate:.2f} bit/s/Hz"
        )
    elif link.mcs is None and link.rate is None:
        yield "link.adaptation = 'fixed' has no rate; set link.rate, in bit/s/Hz, or link.mcs"


def unused_keys(settings: Settings) -> Iterator[tuple[str, tuple[str, ...]]]:
    if _is_real(settings):
        yield f"link.code is '{settings.link.code}'", ("link.gap", "link.rates")


def notes(settings: Settings) -> Iterator[str]:
    if _is_real(settings) and settings.link.adaptation != "fixed":
        uses = derived.slot_uses(settings)
        if lowest := next(mcs.number for mcs in MCS if mcs.fits(uses)):
            yield (
                f"A slot's {uses} channel uses are too few for any MCS below {lowest}, so a weak "
                f"user gets nothing; {_LONGER}."
            )


def held_bytes(settings: Settings) -> float:
    """For a user: the slot's symbols and soft bits, and the codewords that may go again."""
    if not _is_real(settings):
        return 0.0
    link, frame = settings.link, settings.frame
    waiting = min(link.feedback_time, settings.blocks * frame.coherence_time)
    unanswered = 2 + waiting / (link.slot_symbols * frame.symbol_time)
    if link.code == "ldpc":
        return derived.slot_uses(settings) * (200 + 100 * unanswered)
    return 16 * derived.subbands(settings) * (link.retries + 1) * unanswered
