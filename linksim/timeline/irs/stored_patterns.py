"""What the IRS controller stores before a drop begins: each block's patterns and codebook."""

import hashlib
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from linksim.arrays import Array
from linksim.errors import ProtocolMistake
from linksim.phy.training import Training
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.own_code.plugins import ProtocolBase, blame
from linksim.scenario.rules.sizes import MAX_ENTRIES
from linksim.scenario.schema import Settings
from linksim.surfaces.base import Surface
from linksim.timeline import argument_checks
from linksim.units import duration_text

MAX_STORED_PHASES = 1 << 25
_BLIND = (
    "; the RIS controller knows only the block's number and the scenario, so phase shifts that "
    "adapt to the received pilots go through bs.push"
)


class Playable(Protocol):
    """What the timeline needs of a protocol."""

    restores_phases: bool

    def patterns(self, block: int) -> object: ...

    def codebook(self, block: int) -> object: ...

    def serve(self, bs: Any) -> object: ...


def _digest(answer: object) -> object:
    if answer is None:
        return None
    values = np.ascontiguousarray(answer, dtype=complex)
    return values.shape, hashlib.blake2b(values.tobytes(), digest_size=16).digest()


class Schedule:
    """It asks an instance of its own for every block at once, before anything is heard."""

    def __init__(
        self, protocol: Playable, settings: Settings, timing: Timing, surface: Surface, cell: int
    ) -> None:
        self._surface, self._cell = surface, cell
        self._settings, self._timing, self._name = settings, timing, type(protocol).__name__
        self.restores = bool(protocol.restores_phases)
        self._distinct: dict[object, Training] = {}
        self._stored_phases = 0
        blocks = range(settings.blocks)
        self.trainings = [self._ask(protocol.patterns, block, True) for block in blocks]
        self._codebooks = [self._ask(protocol.codebook, block, False) for block in blocks]

    def codebook(self, block: int) -> Array | None:
        """Blocks past the drop's end never come, so the last one stands in for them."""
        stored = self._codebooks[min(block, len(self._codebooks) - 1)]
        return None if stored is None else stored.patterns

    def patterns_end(self, block: int) -> int:
        training = self.trainings[block] if block < len(self.trainings) else None
        subphases = 0 if training is None else len(training.patterns)
        return block * self._timing.block + subphases * self._timing.subphase

    def agrees_with(self, protocol: Playable, block: int) -> bool:
        """Whether the BS's instance, which has heard things, would still give the same."""
        try:
            return (
                self._known(protocol.patterns(block), True) is self.trainings[block]
                and self._known(protocol.codebook(block), False) is self._codebooks[block]
            )
        except Exception:
            return False

    def _known(self, answer: Any, trains: bool) -> Training | None:
        """Raises KeyError for an array that is not stored."""
        if answer is None:
            return None
        shape = self._timing.subphases, self._surface.size
        shared = isinstance(answer, np.ndarray) and not answer.flags.writeable
        if trains and shared and answer.shape == shape:
            usual = derived.training(self._settings, self._surface, self._cell)
            if answer is usual.patterns:
                return usual
        return self._distinct[trains, _digest(answer)]

    def _ask(self, method: Callable[[int], object], block: int, trains: bool) -> Training | None:
        what = f"{'patterns' if trains else 'codebook'}({block})"
        try:
            answer = method(block)
            try:
                return self._known(answer, trains)
            except (KeyError, TypeError, ValueError):
                pass
            return self._store(answer, what, trains)
        except Exception as error:
            code = getattr(method, "__code__", None)
            located = blame(error, self._name, code and (code, code.co_firstlineno))
            if isinstance(error, AttributeError) and isinstance(error.obj, ProtocolBase):
                located.args = (f"{located}{_BLIND}",)
            raise located from None

    def _store(self, answer: object, what: str, trains: bool) -> Training:
        settings, groups = self._settings, self._surface.size
        given = argument_checks.array(answer, what, "SG" if trains else "BG", (None, groups))
        if trains:
            require_fit(len(given), settings, self._timing, what)
        if not len(given):
            raise ProtocolMistake(f"{what} has no rows; return None for none")
        self._stored_phases += given.size
        if self._stored_phases > MAX_STORED_PHASES:
            raise ProtocolMistake(
                f"a drop's distinct patterns and codebooks hold at most {MAX_STORED_PHASES:,} "
                "phases; let them repeat"
            )
        applied = argument_checks.as_applied(given, what, self._surface, trains)
        stored = self._distinct[trains, _digest(given)] = Training(applied)
        return stored


def require_fit(subphases: int, settings: Settings, timing: Timing, what: str) -> None:
    if subphases * timing.subphase > timing.block:
        raise ProtocolMistake(
            f"{what} has {subphases:,} sub-phases of {duration_text(timing.subphase / 1e9)}, but "
            f"only {timing.block // timing.subphase:,} fit in frame.coherence_time = "
            f"{duration_text(timing.block / 1e9)}"
        )
    widest = max(settings.users.count * settings.bs.antennas, 2 * derived.groups(settings))
    if subphases * widest > MAX_ENTRIES:
        raise ProtocolMistake(
            f"{what} has {subphases:,} sub-phases; at these sizes the limit is "
            f"{MAX_ENTRIES // widest:,}"
        )
