"""The plan, then progress with the time left, on standard error."""

import json
import sys
import threading
import time
from collections.abc import Callable, Sequence
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from linksim.files.text import printable
from linksim.kernels.loading import announcing
from linksim.report.wording import value_text

_LISTED_VALUES = 8
_LISTED_DROPS = 2
_NOTEBOOK_WIDTH = 90
_TICK_SECONDS = 0.25
FIRST_LINE_SECONDS = 5.0
_LINE_EVERY_SECONDS = 10


class ProgressBar:
    """A bar on a terminal, and one line that renews itself in a notebook. Elsewhere, such as in a
    batch job's file, a line now and then.
    """

    def __init__(self, points: Sequence[dict[str, object]], tuning: bool = False) -> None:
        self._points, self._tuning, self._over = points, tuning, threading.Event()
        self._long_drops: Callable[[], list[tuple[int, float]]] = list
        self._in_notebook, self._line_open = (
            type(sys.stderr).__module__.startswith("ipykernel"),
            False,
        )
        console = Console(stderr=True, force_jupyter=False)
        self._bar = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            TextColumn("drops{task.description}"),
            console=console,
            transient=True,
            disable=self._in_notebook or not console.is_terminal,
            redirect_stdout=False,
        )

    def __enter__(self) -> "ProgressBar":
        self._announcing = announcing(lambda message: print(message, file=sys.stderr, flush=True))
        self._announcing.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._announcing.__exit__(None, None, None)
        self._over.set()
        if not self._bar.disable:
            self._bar.stop()
        elif self._line_open:
            self._renew(time.monotonic(), "\n")

    def _renew(self, now: float, end: str = "") -> None:
        self._line_open, line = True, f"{self._done:,}/{self._total:,} drops{self._state(now)}"
        print(f"\r{line:<{_NOTEBOOK_WIDTH}}", end=end, file=sys.stderr, flush=True)

    def begin(self, total: int, stored: int, where: str) -> None:
        points = f"{len(self._points):,} points, " if self._points else ""
        reused = f" ({stored:,} already stored)" if stored else ""
        start = f"Tuning: {points}at most " if self._tuning else f"Plan: {points}"
        lines = [f"{start}{total:,} drop{'s' * (total != 1)}{reused}, on {where}"]
        for name in self._points[0] if self._points and not self._tuning else ():
            values = list({json.dumps(p[name]): p[name] for p in self._points}.values())
            if len(values) == 1 < len(self._points):
                continue
            texts = [value_text(name, value) for value in values]
            if len(texts) > _LISTED_VALUES:
                texts[3:-1] = ["..."]
            lines.append(f"  {name}: {', '.join(texts)}")
        print(printable("\n".join(lines)), file=sys.stderr, flush=True)
        self._total, self._done, self._seconds_left = total, 0, 0.0
        self._began = self._advanced = time.monotonic()
        self._task = self._bar.add_task("", total=total)
        self._bar.start()
        threading.Thread(target=self._keep_showing, daemon=True).start()

    def follow(self, long_drops: Callable[[], list[tuple[int, float]]]) -> None:
        self._long_drops = long_drops

    def advance(self, drops: int, seconds_left: float) -> None:
        self._done += drops
        self._seconds_left, self._advanced = seconds_left, time.monotonic()

    def _keep_showing(self) -> None:
        """In a thread of its own, since one drop may take minutes."""
        line_due = self._began + FIRST_LINE_SECONDS
        while not self._over.wait(_TICK_SECONDS):
            now = time.monotonic()
            if not self._bar.disable:
                self._bar.update(self._task, completed=self._done, description=self._state(now))
            elif self._in_notebook:
                self._renew(now)
            elif now > line_due:
                line_due, line = now + _LINE_EVERY_SECONDS, self._state(now)
                if not self._over.is_set():
                    print(
                        f"{self._done:,}/{self._total:,} drops{line}", file=sys.stderr, flush=True
                    )

    def _state(self, now: float) -> str:
        parts = [f" after {timedelta(seconds=round(now - self._began))}"]
        if (left := self._seconds_left - (now - self._advanced)) >= 1:
            parts.append(f"about {timedelta(seconds=round(left))} left")
        if now - self._advanced > 1:
            slow = sorted(self._long_drops())[:_LISTED_DROPS]
            parts += [f"drop {drop} is {share:.0%} through its time" for drop, share in slow]
        return ", ".join(parts)
