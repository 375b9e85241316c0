"""The finished batches of a run or a sweep, kept so that only what is missing runs again."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.arrays.writing import write_npz
from linksim.files.atomic import json_text, refuse_existing, remove_partials, write_text
from linksim.files.claim import claiming
from linksim.measures.columns import COLUMNS
from linksim.measures.records import FIELD_PREFIX, recorded_names
from linksim.scenario import derived, keys
from linksim.study.results import damaged, read_versioned_json
from linksim.study.running.batch import Batch, Work, one_blas_thread, run_batch
from linksim.study.storing import manifests
from linksim.study.storing.rows import NO_DELAYS, row_type
from linksim.trace.migration import upgraded_lines
from linksim.version import FORMAT, VERSION

_BATCH_NAME = re.compile(r"point(\d+)-drops(\d+)-(\d+)\.npz")
STORE_NAME, MANIFEST_NAME = "store", "manifest.json"
_DECIDED_BY = {
    "training.estimator": ("nmse_direct", "nmse_cascaded"),
    "backhaul.delays": ("control_delay_ns", "retransmissions", "data_ns"),
    "metrics.own": (),
}
_DECIDED_BY_ANY = "rate", "nmse_direct", "nmse_cascaded", "control_delay_ns"


@contextlib.contextmanager
def open_store(
    folder: Path | None, kind: str, works: Sequence[Work], outputs: Sequence[str]
) -> Iterator["Store | None"]:
    """The folder is ours alone until the outputs are written."""
    with claimed(folder, outputs):
        yield Store(folder, kind, works, outputs) if folder else None


@contextlib.contextmanager
def claimed(folder: Path | None, outputs: Sequence[str]) -> Iterator[None]:
    if folder is None:
        yield
        return
    if not (folder / STORE_NAME).is_dir():
        refuse_existing(*(folder / name for name in outputs))
    with claiming(folder, STORE_NAME):
        remove_partials(folder, *outputs)
        yield


class Store:
    """`folder/store` holds manifest.json, and a file for each batch.

    Each point keeps the slot in which it first came, wherever it stands in a later grid.
    """

    def __init__(
        self, folder: Path, kind: str, works: Sequence[Work], outputs: Sequence[str]
    ) -> None:
        """Begin one, or make sure that it holds this very work."""
        self.folder, self._folder, self._works = folder, folder / STORE_NAME, works
        self._spans, self._slots = stored_spans(self._folder), list(range(len(works)))
        self.notes: list[str] = []
        path, stored = self._folder / MANIFEST_NAME, None
        if path.exists() or self._spans:
            stored = read_versioned_json(path)
            try:
                self._slots, difference = manifests.matched(stored, kind, works)
                carried = {"linksim": stored["linksim"]} | {
                    k: v for k, v in stored.items() if k == "order"
                }
            except (KeyError, TypeError, AttributeError, ValueError):
                raise damaged(path) from None
            if difference := difference or self._changed_function():
                raise InputError(f"{folder} holds other work: {difference}; choose another folder")
            if stored["linksim"] != VERSION:
                self.notes.append(f"Some drops were run by linksim {stored['linksim']}.")
        else:
            refuse_existing(*(folder / name for name in outputs))
        by_slot = [works[point] for point in np.argsort(self._slots)]
        self._manifest = manifests.manifest(kind, by_slot) | (carried if stored else {})
        if self._manifest != stored:
            write_text(path, json_text(self._manifest))

    def note_order(self) -> None:
        """The slot of each point of the summary that is about to be written."""
        if self._manifest.get("order", sorted(self._slots)) != self._slots:
            self._manifest["order"] = self._slots
            write_text(self._folder / MANIFEST_NAME, json_text(self._manifest))

    def slot(self, point: int) -> int:
        return self._slots[point]

    def _changed_function(self) -> str | None:
        """A fingerprint cannot see a function's files or libraries, so one drop is run again."""
        for point, work in enumerate(self._works):
            own = [plugin.key for plugin in keys.plugins(work.settings)]
            for span in self.spans(point)[:1] if own else ():
                with one_blas_thread():
                    again = run_batch(work, span[:1], None).rows
                stored = self.load(point, span).rows[:1]
                if not len(again) or not _same_numbers(again, stored, own):
                    return f"{' or '.join(own)} now gives other numbers in drop {span.start}"
        return None

    def spans(self, point: int) -> list[range]:
        """The drops of each stored batch, in order."""
        return sorted(self._spans.get(self._slots[point], []), key=_in_order)

    def save(self, point: int, batch: Batch) -> None:
        span = range(batch.first, batch.first + len(batch.rows))
        if span:
            log = np.frombuffer(batch.log, dtype=np.uint8)
            arrays = {"rows": batch.rows, "log": log, "delays": batch.delays, "format": FORMAT}
            write_npz(batch_path(self._folder, self._slots[point], span), arrays)
            self._spans.setdefault(self._slots[point], []).append(span)

    def load(self, point: int, span: range) -> Batch:
        scenario = self._works[point].settings
        path, timing = (
            batch_path(self._folder, self._slots[point], span),
            derived.Timing.of(scenario),
        )
        in_a_drop = scenario.blocks * derived.cells(scenario)
        return read_batch(path, span, in_a_drop, scenario.users.count, attrs.asdict(timing))


def _in_order(span: range) -> tuple[int, int]:
    return span.start, -span.stop


def stored_spans(store: Path) -> dict[int, list[range]]:
    """The drops of each batch, by slot."""
    spans: dict[int, list[range]] = {}
    for file in store.glob("*.npz"):
        if match := _BATCH_NAME.fullmatch(file.name):
            slot, first, last = map(int, match.groups())
            spans.setdefault(slot, []).append(range(first, last + 1))
    return {slot: sorted(found, key=_in_order) for slot, found in spans.items()}


def batch_path(store: Path, slot: int, span: range) -> Path:
    return store / f"point{slot}-drops{span.start}-{span.stop - 1}.npz"


def read_batch(
    path: Path, span: range, in_a_drop: int, users: int, timing: dict[str, int] | None
) -> Batch:
    """The log is read only with the `timing` that an older one needs."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            rows, delays = archive["rows"], archive.get("delays", NO_DELAYS)
            log = archive["log"].tobytes() if timing else b""
            if timing and "format" not in archive:
                log = upgraded_lines(log, timing)
        rows = _with_every_column(rows, row_type(users, recorded_names(rows)))
        whole = rows.shape == (len(span), in_a_drop) and rows["drop"][0, 0] == span.start
    except Exception:  # The archive's checksum and NumPy's parser fail in many ways.
        whole = False
    if not whole:
        raise InputError(
            f"{path} is damaged, and was left as it is; move it away to run its drops again"
        )
    return Batch(span.start, rows, log, delays=delays)


def _same_numbers(again: Array, stored: Array, own_keys: Sequence[str]) -> bool:
    """Only what the user's code decides, since our optimisers can magnify a last digit."""
    records = recorded_names(again)
    names = [name for key in own_keys for name in _DECIDED_BY.get(key, _DECIDED_BY_ANY)]
    return records == recorded_names(stored) and all(
        np.allclose(again[name], stored[name], 1e-6, 1e-12 * (name in names), equal_nan=True)
        for name in (*names, *(FIELD_PREFIX + name for name in records))
    )


def _with_every_column(rows: Array, wanted: np.dtype[np.void]) -> Array:
    whole = np.zeros(rows.shape, wanted)
    for name in wanted.names or ():
        if name not in (rows.dtype.names or ()) and (fill := COLUMNS[name].unless_stored):
            whole[name] = fill(rows)
        elif rows.dtype[name] == wanted[name]:
            whole[name] = rows[name]
        else:
            raise ValueError(name)
    return whole
