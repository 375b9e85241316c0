"""The output of ping, from Linux, macOS and Windows; and that of irtt and owping."""

import math
import re

import numpy as np

from linksim.errors import InputError, shown
from linksim.files.delays.reading import Asked, Reading

MAX_PROBES = 10**7
_HEAD_CHARACTERS = 1 << 20
_LONGEST_LINE = 400
_SEQUENCE_SPAN = 1 << 16
# Windows translates "time", and in Russian also "ms".
_TIME = re.compile(
    r"(?P<name>[^\W\d]{1,9})(?P<sign>[=<])(?P<digits>\d{1,8}(?:[.,]\d{1,9})?)"
    r"(?:e(?P<power>[+-]\d\d))? ?(?P<unit>[num\u03bc]?s|\u043c\u0441)(?![a-z])"
)
_EXPONENTS = {"s": 0, "ms": -3, "\u043c\u0441": -3, "us": -6, "\u03bcs": -6, "ns": -9}
_FIELDS = re.compile(r"(?i)ttl=|hlim=|seq(?:_no)?=|^\W*\w+ \w+ \S+ ?: \w+[=<]")
_SEQUENCE = re.compile(r"\b(?:icmp_)?[sr]eq(?:_no)?[= ](\d{1,9})")
_HEADER = re.compile(r"\W*(?:PING6?|Pinging)\b")
_FAILURE = re.compile(r"(?i)timed out|unreachable|failure|failed|expired")
_SENT = re.compile(r"(\d{1,9}) packets transmitted|Sent = (\d{1,9})")
_NO_PROBE = re.compile(r"(?i)DUP!|duplicate|redirect|^ping6?:|^#")
_ANSWER = re.compile(r"(?i)ttl=|hlim=|bytes from.*seq=")
_USUAL_ANSWER = re.compile(r"seq=(\d{1,9}) ttl=\d+ time=(\d{1,8}(?:\.\d{1,9})?) ms$")


def is_ping(text: str) -> bool:
    lines = (line[:_LONGEST_LINE] for line in text[:_HEAD_CHARACTERS].split("\n"))
    return any(_TIME.search(line) and _FIELDS.search(line) for line in lines)


class _Run:
    """One call of ping. Probes count from its first, and those with no answer were lost."""

    def __init__(self, header: str = "") -> None:
        self.answers: dict[int, float] = {}
        self.sent, self.started = 0, bool(header)
        # BSD's and BusyBox's count from 0, and Linux's from 1.
        self._first = (0 if "): " in header or "PING6" in header else 1) if header else None
        self._latest: int | None = None

    def probe(self, sequence: int | None) -> int | None:
        """None if it belongs to another run. The sequence wraps, and answers may come late."""
        if sequence is None:
            return self.sent
        if self._latest is None:
            self._first = min(sequence, sequence if self._first is None else self._first)
            self._latest = sequence
        assert self._first is not None
        half = _SEQUENCE_SPAN // 2
        unwrapped = self._latest + (sequence - self._latest + half) % _SEQUENCE_SPAN - half
        if unwrapped < self._first or unwrapped - self._first in self.answers:
            return None
        self._latest = max(self._latest, unwrapped)
        return unwrapped - self._first


def read_ping(text: str, asked: Asked) -> Reading:
    if asked.column is not None or asked.counts or asked.unit not in (None, "ms"):
        raise InputError(
            "it is ping's output, which has no columns and says its unit; leave out "
            "backhaul.delays_column, delays_counts and delays_unit"
        )
    runs, bounded, one_way = [_Run()], 0, False
    for number, match in enumerate(re.finditer(r".*\n?", text), 1):
        line, run = match[0][:_LONGEST_LINE].strip(), runs[-1]
        if usual := _USUAL_ANSWER.search(line):
            _enter(runs, int(usual[1]), float(usual[2] + "e-3"))
        elif _HEADER.match(line) and not _FAILURE.search(line):
            runs[len(runs) - (not run.sent) :] = [_Run(line)]
        elif total := _SENT.search(line):
            run.sent = max(run.sent, int(total[1] or total[2]))
            runs += [_Run()] * bool(run.sent)
        elif line and not _NO_PROBE.search(line):
            reply, numbered = _TIME.search(line), _SEQUENCE.search(line)
            if not reply and _ANSWER.search(line):
                # Only the last line may have been cut off.
                if text[match.end() : match.end() + 99].strip():
                    raise InputError(
                        f"line {number}, {shown(line)}, is an answer with no time in ms"
                    )
            elif reply or numbered or _is_windows_loss(line, run):
                _enter(
                    runs, int(numbered[1]) if numbered else None, _seconds(reply) if reply else None
                )
                bounded += bool(reply and reply["sign"] == "<")
                one_way = one_way or bool(reply and reply["name"] == "delay")
            elif line.endswith(":") and not run.sent:
                run.started = True  # Windows' first line, in any language.
    return _found(runs, bounded, one_way)


def _enter(runs: list[_Run], sequence: int | None, seconds: float | None) -> None:
    if (probe := runs[-1].probe(sequence)) is None:
        runs.append(_Run())
        probe = runs[-1].probe(sequence) or 0
    run = runs[-1]
    run.sent, run.started = max(run.sent, probe + 1), True
    if seconds is not None:
        run.answers[probe] = seconds


def _seconds(reply: re.Match[str]) -> float:
    exponent = int(reply["power"] or 0) + _EXPONENTS[reply["unit"]]
    return float(f"{reply['digits'].replace(',', '.')}e{exponent}")


def _is_windows_loss(line: str, run: _Run) -> bool:
    """Windows numbers nothing. In any language, its failures are the lines with a full stop."""
    if "bytes from" in line or "%" in line:
        return False
    return bool(_FAILURE.search(line) or (run.started and line.endswith((".", "\u3002"))))


def _found(runs: list[_Run], bounded: int, one_way: bool) -> Reading:
    if sum(run.sent for run in runs) > MAX_PROBES:
        raise InputError(f"its sequence passes the limit of {MAX_PROBES:,} probes")
    parts = []
    for run in runs:
        parts.append(seconds := np.full(run.sent, math.nan))
        seconds[list(run.answers)] = list(run.answers.values())
    notes = [
        f"{bounded:,} of its times are only bounds, like <1ms, and count as that bound"
    ] * bool(bounded)
    return Reading(np.concatenate(parts), "ping", not one_way, notes)
