"""The plan, then progress with the time left, on standard error."""

import json
import sys
import time
from collections.abc import Sequence
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from linksim.files.text import printable
from linksim.report.wording import value_text

_LISTED_VALUES = 8
_LINE_EVERY_SECONDS = 15


class ProgressBar:
    """A bar on a terminal; elsewhere, such as in a batch job's file, a line now and then."""

    def __init__(self, points: Sequence[dict[str, object]]) -> None:
        self._points = points
        console = Console(stderr=True)
        self._bar = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            TextColumn("drops{task.description}"),
            console=console,
            transient=True,
            disable=not console.is_terminal,
            redirect_stdout=False,
        )

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def begin(self, total: int, stored: int, where: str) -> None:
        points = f"{len(self._points):,} points, " if self._points else ""
        reused = f" ({stored:,} already stored)" if stored else ""
        lines = [f"Plan: {points}{total:,} drop{'s' * (total != 1)}{reused}, on {where}"]
        for name in self._points[0] if self._points else ():
            values = list({json.dumps(p[name]): p[name] for p in self._points}.values())
            if len(values) == 1 < len(self._points):
                continue
            texts = [value_text(name, value) for value in values]
            if len(texts) > _LISTED_VALUES:
                texts[3:-1] = ["..."]
            lines.append(f"  {name}: {', '.join(texts)}")
        print(printable("\n".join(lines)), file=sys.stderr, flush=True)
        self._total, self._to_simulate = total, total - stored
        self._done = self._simulated = 0
        self._began = self._last_line = time.monotonic()
        self._task = self._bar.add_task("", total=total)
        self._bar.start()

    def advance(self, drops: int, simulated: bool) -> None:
        self._done += drops
        self._simulated += drops * simulated
        now, left = time.monotonic(), ""
        if self._simulated:
            remaining = min(self._total - self._done, self._to_simulate - self._simulated)
            seconds = max(remaining, 0) * (now - self._began) / self._simulated
            left = f", about {timedelta(seconds=round(seconds))} left"
        self._bar.update(self._task, completed=self._done, description=left)
        if self._bar.disable and now - self._last_line > _LINE_EVERY_SECONDS:
            self._last_line = now
            print(f"{self._done:,}/{self._total:,} drops{left}", file=sys.stderr, flush=True)
