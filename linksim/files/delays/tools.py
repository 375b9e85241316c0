"""The tools whose output has a line for each probe, and how each one writes it."""

import re
from collections.abc import Mapping

from attrs import Factory, field, frozen

_COUNT = r"\d{1,9}"
NUMBER = r"[-+]?\d{1,9}(?:[.,]\d{1,9})?(?:e[-+]\d\d)?"
# Windows in Russian translates "ms" too.
EXPONENTS = {"s": 0, "ms": -3, "\u043c\u0441": -3, "us": -6, "\u03bcs": -6, "ns": -9}
_UNIT = "|".join(EXPONENTS)
_TIME = rf"(?P<number>{NUMBER}) ?(?P<unit>{_UNIT})(?![a-z\d])"
_NEVER = "(?!)"


def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern)


def _named(name: str) -> str:
    return rf"(?<!\w){name}(?P<sign>[=<]){_TIME}"


@frozen
class Time:
    """One of the times in an answer, and the closing line that gives its `mean`, if any does."""

    value: re.Pattern[str] = field(converter=_compiled)
    round_trip: bool
    mean: re.Pattern[str] = field(default=_NEVER, converter=_compiled)


@frozen
class Tool:
    """Each pattern is searched for in a line. The first of `times` is read unless another is asked.

    probe: any line about one probe, with its number as `seq`, and any `host` that it went to.
    failure: those among them that are no answer. All others must hold the time.
    start: the first line of a run, with the number of its first probe.
    totals: the closing line, with `sent`, and `received` or `lost`.
    first: that number where no line tells it. `span` is where the numbers wrap round.
    """

    name: str
    probe: re.Pattern[str] = field(converter=_compiled)
    times: Mapping[str, Time]
    failure: re.Pattern[str] = field(default=_NEVER, converter=_compiled)
    start: Mapping[str, int] = Factory(dict)
    totals: re.Pattern[str] = field(default=_NEVER, converter=_compiled)
    first: int = 0
    span: int = 1 << 32

    def is_answer(self, line: str) -> bool:
        return bool(self.probe.search(line) and next(iter(self.times.values())).value.search(line))


_PING_TOTALS = (
    rf"(?P<sent>{_COUNT}) packets trans?mitted(?:, (?P<received>{_COUNT}) (?:packets )?received)?"
)
_PING_MEAN = rf"min/avg/max\S* = [\d.,]+/(?P<number>{NUMBER})/\S+ (?P<unit>ms)"
_OWAMP_TOTALS = rf"(?P<sent>{_COUNT}) sent, (?P<lost>{_COUNT}) lost"


def _irtt_time(name: str, row: str, round_trip: bool) -> Time:
    return Time(_named(name), round_trip, rf"^{row} +\S+ +{_TIME}")


# A file is the first of these that one of its lines fits.
TOOLS = (
    Tool(
        "twping",
        rf"seq_no=(?P<seq>{_COUNT})(?=\s+(?:fwd_delay|\*LOST))",
        {name: Time(_named(name), name == "delay") for name in ("delay", "fwd_delay", "bck_delay")},
        failure=r"\*LOST\*",
        totals=_OWAMP_TOTALS,
    ),
    Tool(
        "owping",
        rf"\bseq(?:_no)?=(?P<seq>{_COUNT})(?=\s+(?:delay|\*LOST))",
        {"delay": Time(_named("delay"), False)},
        failure=r"\*LOST\*",
        totals=_OWAMP_TOTALS,
    ),
    Tool(
        "irtt",
        rf"(?<!\S)seq=(?P<seq>{_COUNT})(?= rtt=)",
        {
            "rtt": _irtt_time("rtt", "RTT", True),
            "sd": _irtt_time("sd", "send delay", False),
            "rd": _irtt_time("rd", "receive delay", False),
        },
        start={r"\[Connected\]": 0},
        totals=rf"packets sent/received: (?P<sent>{_COUNT})/(?P<received>{_COUNT})",
    ),
    Tool(
        "fping",
        rf"(?P<host>\S+) +: \[(?P<seq>{_COUNT})\], ",
        {
            "time": Time(
                rf" bytes, (?P<sign>){_TIME}", True, rf"avg/max = \S+?/(?P<number>{NUMBER})/"
            )
        },
        failure=r"timed out",
        totals=rf"xmt/rcv/%(?:loss|return) = (?P<sent>{_COUNT})/(?P<received>{_COUNT})/",
    ),
    Tool(
        "ping",
        rf"\b(?:icmp_[sr]eq[= ]|seq=)(?P<seq>{_COUNT})",
        {"time": Time(_named("(?:time|rtt)"), True, _PING_MEAN)},
        failure=r"^(?!.*(?:ttl=|hlim=|time=|rtt=|bytes from))",
        # BSD's and BusyBox's count from 0, and Linux's from 1.
        start={r"^\W*PING(?:6\b| .*\): )": 0, r"^\W*PING ": 1},
        totals=_PING_TOTALS,
        first=1,
        span=1 << 16,
    ),
    # It numbers nothing, and translates its words. Its failures are the lines with a full stop.
    Tool(
        "Windows' ping",
        r"TTL=\d|\S ?: \w+[=<]\d+ ?\w\w$|[^.][.\u3002]$",
        {"time": Time(_named(r"[^\W\d]+") + r"(?= *TTL=|$)", True, rf"= .*= .*= {_TIME}$")},
        failure=r"[.\u3002]$",
        start={r"\b\d+ \w+.*:$": 0},
        totals=rf"= (?P<sent>{_COUNT})[,;] ?[^=\d]+= (?P<received>{_COUNT})[,;] ?[^=\d]+= \d+\b",
    ),
)
_HEAD_CHARACTERS = 1 << 20
LONGEST_LINE = 400


def tool_of(text: str) -> Tool | None:
    """By its answers; or where there are none, by its totals or its numbered failures."""
    lines = [line[:LONGEST_LINE].strip() for line in text[:_HEAD_CHARACTERS].split("\n")]
    lines = [
        line for line in lines if re.search("[=<:]|packets|sent|_seq", line) and line[0] != "#"
    ]
    for tool in TOOLS:
        if any(map(tool.is_answer, lines)):
            return tool
    for tool in TOOLS:
        numbered = "seq" in tool.probe.groupindex
        if any(
            tool.totals.search(line) or (numbered and tool.probe.search(line)) for line in lines
        ):
            return tool
    return None
