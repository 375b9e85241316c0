"""Reading a tool's lines as probes, and holding them against its own totals."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np
from attrs import Factory, define, evolve

from linksim.arrays import Array
from linksim.errors import InputError, shown
from linksim.files.delays.reading import Asked, Reading, contradiction, time_text
from linksim.files.delays.tools import EXPONENTS, LONGEST_LINE, Time, Tool

MAX_PROBES = 10**7
_DUPLICATE = re.compile(r"DUP!|\bduplicate\b")
_REMARK = re.compile(r"#|ping6?:|(?i:.*redirect)|\d+ bytes from (?!.*seq)")
_FAILED = re.compile(r"(?i)timed out|unreachable|failure|failed|expired")
# The tools print three digits, and cut off the rest.
_ROUNDING = 0.015


@define
class _Run:
    """One call of the tool. `lines` holds each probe's number and time, or NaN for a failure."""

    first: int | None = None
    lines: list[tuple[int, float]] = Factory(list)
    repeated: list[float] = Factory(list)
    totals: dict[str, int] | None = None
    mean: tuple[float, float] | None = None


def read_probes(text: str, tool: Tool, asked: Asked) -> Reading:
    name = _asked_time(tool, asked)
    runs = [part for run in _runs(text, tool, name) for part in _split(run, tool.span)]
    parts, room = [], MAX_PROBES
    for run in runs:
        parts.append(_probes(run, tool, room))
        room -= len(parts[-1])
    if np.isnan(seconds := np.concatenate([np.zeros(0), *parts])).all():
        raise InputError(f"it is the output of {tool.name}, and no probe in it was answered")
    notes = ["its clocks were not synchronised, so one-way times may be off"] * ("(unsync" in text)
    if bounds := len(re.findall(r"\w<\d", text)):
        notes.append(f"{bounds:,} of its times are only bounds, like <1ms, and count as that bound")
    origin = tool.name if len(tool.times) == 1 else f"{tool.name}'s {name}"
    return Reading(seconds, origin, tool.times[name].round_trip, notes)


def _asked_time(tool: Tool, asked: Asked) -> str:
    name = next(iter(tool.times)) if asked.column is None else str(asked.column).lower()
    if name not in tool.times or asked.counts or asked.unit not in (None, "ms"):
        choice = f", or set delays_column to one of {', '.join(tool.times)}" * (len(tool.times) > 1)
        raise InputError(
            f"it is {tool.name}'s output, which has no columns and says its unit; leave out "
            f"backhaul.delays_column, delays_counts and delays_unit{choice}"
        )
    return name


def _runs(text: str, tool: Tool, name: str) -> list[_Run]:
    """As its first and its closing lines part them."""
    runs, time, hosts = [_Run()], tool.times[name], set()
    numbered, starts = "seq" in tool.probe.groupindex, [re.compile(s) for s in tool.start]
    for number, match in enumerate(re.finditer(r".*\n?", text), 1):
        line, run = match[0][:LONGEST_LINE].strip(), runs[-1]
        if not line or _REMARK.match(line):
            continue
        if probe := tool.probe.search(line):
            value = time.value.search(line)
            if not value and not tool.failure.search(line):
                if not text[match.end() : match.end() + 99].strip():
                    break  # The last line may have been cut off.
                raise InputError(f"line {number}, {shown(line)}, is an answer with no {name}")
            if not (value or numbered or _is_under_way(run) or _FAILED.search(line)):
                continue
            if run.totals:
                runs.append(run := _Run())
            seconds = _seconds(value) if value else math.nan
            if seconds < 0:
                raise InputError(
                    f"line {number}, {shown(line)}, has a negative {name}, so the clocks were not "
                    "in step; read round trips, or measure again"
                )
            if value and _DUPLICATE.search(line):
                run.repeated.append(seconds)
            else:
                run.lines.append((int(probe["seq"]) if numbered else len(run.lines), seconds))
            hosts.add(probe.groupdict().get("host"))
        else:
            _read_other_line(line, runs, tool, time, starts)
    if len(hosts) > 1:
        raise InputError(f"it holds probes to {len(hosts):,} hosts; keep the lines of one")
    return runs


def _is_under_way(run: _Run) -> bool:
    return not run.totals and (run.first is not None or bool(run.lines))


def _read_other_line(
    line: str, runs: list[_Run], tool: Tool, time: Time, starts: list[re.Pattern[str]]
) -> None:
    if totals := tool.totals.search(line):
        runs += [_Run()] * bool(runs[-1].totals)
        runs[-1].totals = {what: int(n) for what, n in totals.groupdict().items() if n}
    if mean := time.mean.search(line):
        last_digit = 10.0 ** -len(re.sub(r"^[^.,]*[.,]?", "", mean["number"]))
        runs[-1].mean = (
            _seconds(mean),
            last_digit * 10.0 ** EXPONENTS[mean.groupdict().get("unit", "ms")],
        )
    for start, first in zip(starts, tool.start.values(), strict=True):
        if start.search(line):
            runs.append(_Run(first))
            return


def _seconds(time: re.Match[str]) -> float:
    digits, _, power = time["number"].replace(",", ".").partition("e")
    return float(f"{digits}e{int(power or 0) + EXPONENTS[time.groupdict().get('unit', 'ms')]}")


def _split(run: _Run, span: int) -> Iterator[_Run]:
    """Where no line parts two calls, the numbers go back and count on from there.

    Any other number that comes again is a duplicate, and so is each one in a run with totals.
    """
    part = evolve(run, lines=[])
    answered, highest = set[int](), run.lines[0][0] if run.lines else 0
    followers = [number for number, _ in run.lines[1:]]
    for (printed, seconds), following in itertools.zip_longest(run.lines, followers):
        number = highest + (printed - highest + span // 2) % span - span // 2
        went_back = number in answered or (bool(part.lines) and number < part.lines[0][0])
        if following is None:
            counts_on = printed <= 1 and number < highest
        else:
            counts_on = 0 < following - printed <= highest - number
        if went_back and counts_on and not run.totals:
            yield part
            part, answered, number, highest = _Run(), set(), printed, printed
        highest = max(highest, number)
        if number not in answered:
            part.lines.append((number, seconds))
        if not math.isnan(seconds):
            part.repeated += [seconds] * (number in answered)
            answered.add(number)
    yield part


def _probes(run: _Run, tool: Tool, room: int) -> Array:
    """Each probe's time in the order of sending. One that has no answer was lost."""
    numbers, totals = [number for number, _ in run.lines], run.totals or {}
    lowest, highest = min(numbers, default=0), max(numbers, default=-1)
    first = lowest if run.first is None else min(run.first, lowest)
    if "sent" in totals:
        first = min(max(min(first, tool.first), highest + 1 - totals["sent"]), lowest)
    sent = totals.get("sent", highest + 1 - first)
    if sent > room:
        raise InputError(f"its sequence passes the limit of {MAX_PROBES:,} probes")
    if highest + 1 - first > sent:
        raise contradiction(f"{sent:,} probes were sent", f"{highest + 1 - first:,}")
    answers = {number - first: seconds for number, seconds in run.lines if seconds >= 0}
    _check_totals(run, tool, list(answers.values()))
    seconds = np.full(sent, math.nan)
    seconds[list(answers)] = list(answers.values())
    return seconds


def _check_totals(run: _Run, tool: Tool, answers: list[float]) -> None:
    totals = run.totals or {}
    received = totals["sent"] - totals["lost"] if "lost" in totals else totals.get("received")
    # Windows counts a router's refusal as received.
    most = len(answers) if "seq" in tool.probe.groupindex else len(run.lines)
    if received is not None and not len(answers) <= received <= most:
        raise contradiction(f"{received:,} answers came", f"{len(answers):,}")
    if run.mean and answers:
        stated, last_digit = run.mean
        means = float(np.mean(answers)), float(np.mean(answers + run.repeated))
        if all(abs(mean - stated) > 2 * last_digit + _ROUNDING * stated for mean in means):
            raise contradiction(f"the mean is {time_text(stated)}", time_text(means[0]))
