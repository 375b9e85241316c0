"""Events as JSON lines, through structlog."""

import json
from collections.abc import Callable
from typing import Any

import structlog

from linksim.trace.events import NOTE_ENTITY

# Strict: NaN or a NumPy value raises, where the default renderer would write something wrong.
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


def json_line(event: object, **_: Any) -> str:
    return _ENCODER.encode(event)


_PROCESSORS = [structlog.processors.JSONRenderer(serializer=json_line)]


class _Lines(list[str]):
    """Where structlog puts what it has rendered."""

    msg = list.append


class _Logger(structlog.BoundLoggerBase):
    def emit(self, event: str, **fields: object) -> None:
        self._proxy_to_logger("msg", event, **fields)


class EventLog:
    """Collects the lines of some drops. It never touches structlog's global configuration.

    `detail` says whether a (drop, block) gets every event; None turns the log off. Entities test
    `detailed` before they build an event, so that a quiet log costs nothing.
    """

    def __init__(self, detail: Callable[[int, int], bool] | None = None) -> None:
        self._detail = detail
        self._lines = _Lines()
        self.enabled = detail is not None
        self.detailed = False
        self._cell: dict[str, object] = {}

    def of_cell(self, cell: int) -> "EventLog":
        """It writes to the same lines, with the cell in every event."""
        log = EventLog(self._detail)
        log._lines, log._cell = self._lines, {"cell": cell}
        return log

    def begin_block(self, drop: int, block: int, now_ns: Callable[[], int]) -> None:
        if self._detail is not None:
            self.detailed, self._now_ns = self._detail(drop, block), now_ns
            # The placeholders fix the order of the common fields.
            self._context = {"t_ns": 0, "drop": drop, "block": block, "entity": "", "event": ""}
            self._context |= self._cell
            self._logger = _Logger(self._lines, _PROCESSORS, self._context)

    def emit(self, entity: str, event: str, **fields: object) -> None:
        self._logger.emit(event, t_ns=self._now_ns(), entity=entity, **fields)

    def note(self, event: str, fields: dict[str, object]) -> None:
        """The user's fields go in as context, where no name can clash with an argument's."""
        logger = _Logger(self._lines, _PROCESSORS, self._context | fields | self._cell)
        logger.emit(event, t_ns=self._now_ns(), entity=NOTE_ENTITY)

    @property
    def has_lines(self) -> bool:
        return bool(self._lines)

    def take(self) -> bytes:
        """The lines so far, which it then forgets."""
        text = "\n".join([*self._lines, ""])
        self._lines.clear()
        return text.encode()
