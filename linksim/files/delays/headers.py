"""What a header says: whether its column holds delays or counts, and in which unit."""

import re

from linksim.errors import InputError, shown

_CAMEL = re.compile(r"(?<=[A-Za-z][a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_PREFIXES = {"n": "n", "nano": "n", "u": "u", "\u03bc": "u", "micro": "u", "m": "m", "milli": "m"}
_UNIT = (
    r"(?:(?P<prefix>nano|micro|milli|[num\u03bc])(?:(?<=[oi])[- _])?)?"
    r"(?:s(?:ec(?:ond)?s?)?|sekunden?)"
    r"|(?P<short>nano|micro|milli)s?"
)
_UNIT_WORD = re.compile(rf"(?<![^\W_]|['\u2019])(?P<number>\d[\d.,]*)?(?:{_UNIT})(?![^\W_])", re.I)
_GLUED_UNIT = re.compile(
    r"(?i)(delays?|latency|rtt|owd|ping|jitter|time)(?=(?:[num\u03bc]s(?:ec)?|sec)(?![a-z]))"
)
_OTHER_UNIT = re.compile(r"\b(?:ps|minutes?|hours?|cycles?|ticks?|slots?|symbols?|ttis?)\b")
_OTHER_TIME = re.compile(r"(?i)time ?stamp|interval|period|duration|epoch|clock")
_TEX_MICRO = re.compile(r"\$?\\(?:text)?(?:mu|micro)(?:\{\})?\$? ?")
_LOST_MICRO = re.compile(r"(?:[?\ufffd]|__)s(?![^\W_])")
_ROUND_TRIP = r"\bs?rtts?\b|round ?trip|\bping\b|two ?way|\brtd\b"
_SPREAD = re.compile(r"jitter|\bi?pdv\b|\bvar(?:iation|iance)?\b|\b(?:st?d|m|std ?)dev|\bstd\b")
_NO_DELAY = re.compile(r"\b(?:id|seq|sequence|no|nr|number|index|count|loss|lost|size|timestamp)$")
# The first of these that a header holds is the delay's.
_DELAY_NAMES = (
    re.compile(r"delay|latenc|latenz|\bowd\b|one ?way"),
    re.compile(_ROUND_TRIP),
    re.compile(r"\blat\b.*\b[num]?s(?:ec)?\b|response ?time|transit|sojourn|\be2e\b|\blag\b"),
)
_COUNTS = re.compile(
    r"\b(?:counts?|cnt|freq\w*|occurr?ences?|prob\w*|p[dm]f|density|weights?|hits|anzahl)\b"
)
_MAYBE_COUNTS = re.compile(
    r"\b(?:n|num\w*|samples|packets|pkts|share|percent\w*|fraction|total)\b|^%?$"
)
_CUMULATIVE = re.compile(r"\bc?cdf\b|\becdf\b|cumul|percentile|quantile")


def _parted(label: str) -> str:
    return _CAMEL.sub(" ", _GLUED_UNIT.sub(r"\1 ", label[:300]))


def _words(label: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|%", _parted(label).lower()))


def rank(label: str) -> int | None:
    """How surely it names the delay: lower is surer, and a spread of delays comes last."""
    words = _words(label)
    if _SPREAD.search(words):
        return len(_DELAY_NAMES) if re.search("jitter|pdv|delay|latenc", words) else None
    found = next((place for place, name in enumerate(_DELAY_NAMES) if name.search(words)), None)
    return None if _NO_DELAY.search(words) and not unit_in(label, True) else found


def names_delays(label: str) -> bool:
    return rank(label) is not None or bool(_DELAY_NAMES[0].search(label.lower()))


def is_spread(label: str) -> bool:
    return bool(_SPREAD.search(_words(label)))


def is_round_trip(label: str) -> bool:
    return bool(re.search(_ROUND_TRIP, words := _words(label))) and not re.search(
        "half|one ?way", words
    )


def is_cumulative(label: str) -> bool:
    return bool(_CUMULATIVE.search(_words(label)))


def names_counts(label: str) -> bool:
    return bool(_COUNTS.search(_words(label))) and "hz" not in label.lower()


def may_name_counts(label: str) -> bool:
    return bool(_MAYBE_COUNTS.search(_words(label)))


def is_unit(word: str) -> bool:
    return bool((match := _UNIT_WORD.fullmatch(word.strip("()[]"))) and not match["number"])


def unit_in(label: str, in_passing: bool = False) -> str:
    """One of s, ms, us and ns, or "". A title mentions units `in_passing`, as in "every 1 s"."""
    if in_passing and _OTHER_TIME.search(label[:300]):
        return ""
    label = _parted(_TEX_MICRO.sub("u", label[:300]))
    if _LOST_MICRO.search(label) and not in_passing:
        raise InputError(f"{shown(label)} may have lost a \u00b5; set backhaul.delays_unit")
    found: dict[str, bool] = {}
    for match in _UNIT_WORD.finditer(label):
        before, after = label[: match.start()], label[match.end() :]
        bracketed = bool(re.search(r"[(\[][^)\]]*$", before))
        counted = match["number"] or re.search(r"(?<![^\W_])\d[\d.,]* $|\^-?\d+ ?$", before)
        if counted and (in_passing or (not bracketed and not match["number"] and found)):
            continue
        if match["number"] or (counted and (bracketed or re.search(r"\d[.,^]-?\d+ ?$", before))):
            found.setdefault("scaled", False)
        elif match[0] != "S" or bracketed or not after.strip():
            prefix = (match["prefix"] or match["short"] or "").lower()
            unit = _PREFIXES.get(prefix, "") + "s"
            found[unit] = found.get(unit, False) or bracketed or not after.strip(" :.")
    scaled = found.pop("scaled", None) is not None
    surest = [unit for unit, prominent in found.items() if prominent] or list(found)
    if in_passing:
        return surest[0] if len(surest) == 1 else ""
    if len(surest) > 1 or (scaled and not surest):
        raise InputError(f"{shown(label)} does not say one plain unit; set backhaul.delays_unit")
    if not surest and (
        re.search(r"[(\[]\s*\w+\s*[)\]]", label) or _OTHER_UNIT.search(_words(label))
    ):
        raise InputError(f"{shown(label)} has no unit of s, ms, us or ns; set backhaul.delays_unit")
    return surest[0] if surest else ""
