"""What lies behind a point's metrics: its scenario and its drops, in memory or in a folder."""

import json
import math
import pickle
from collections import ChainMap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from attrs import frozen

from linksim.errors import InputError
from linksim.measures.columns import after_warmup
from linksim.measures.metrics import Metric
from linksim.scenario import derived, keys
from linksim.scenario.scenario import Scenario
from linksim.study.results import PointData, damaged, read_versioned_json
from linksim.study.running.batch import Batch, Work
from linksim.study.running.engine import cover
from linksim.study.storing import manifests
from linksim.study.storing.store import (
    MANIFEST_NAME,
    STORE_NAME,
    batch_path,
    read_batch,
    stored_spans,
)
from linksim.study.storing.temporary_store import TemporaryStore


class Folder:
    """A run's or a sweep's store. Nothing is read until it is needed."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.store = self.path / STORE_NAME

    @cached_property
    def manifest(self) -> dict[str, Any]:
        if not (self.store / MANIFEST_NAME).is_file():
            raise InputError(
                f"this needs each drop, and {self.store} is missing; the summary holds only "
                "means. Bring the whole folder, or run it again"
            )
        return read_versioned_json(self.store / MANIFEST_NAME)

    @cached_property
    def spans(self) -> dict[int, list[range]]:
        return stored_spans(self.store)

    def slot_of(self, point: int) -> int:
        return int(self.manifest.get("order", {point: point})[point])

    def batches(self, slot: int, drops: int, rows: int, users: int) -> Iterator[Batch]:
        kind, spans = self.manifest["kind"], self.spans.get(slot, [])
        first = int(kind.rpartition(" ")[2]) if kind.startswith("replay") else 0
        last = max([first + drops, *(span.stop for span in spans)])
        for span, stored in cover(range(first, last), spans):
            if span.start >= first + drops:
                return
            if not stored:
                raise InputError(
                    f"{self.store} lacks drops {span.start} to {span.stop - 1}; run its command "
                    "again with the same --out"
                )
            yield read_batch(batch_path(self.store, slot, span), span, rows, users, None)


class Live(PointData):
    """A point of this process. Its drops are in a slot of the temporary store or the folder."""

    def __init__(
        self, given: Scenario | bytes, drops: int, kept: TemporaryStore | Folder, slot: int
    ) -> None:
        self._given, self.drops, self.kept, self.slot = given, drops, kept, slot

    def __reduce__(self) -> tuple[type["Live"], tuple[object, ...]]:
        """A result can be pickled and opened whatever functions of the user's made it."""
        import cloudpickle

        try:
            packed = (
                self._given if isinstance(self._given, bytes) else cloudpickle.dumps(self._given)
            )
        except Exception:
            packed = b""
        return Live, (packed, self.drops, self.kept, self.slot)

    @property
    def given(self) -> Scenario:
        if isinstance(self._given, bytes):
            try:
                self._given = pickle.loads(self._given)
            except Exception:
                raise InputError(
                    "this point's functions did not survive pickling; run it again"
                ) from None
        assert isinstance(self._given, Scenario)
        return self._given

    def value(self, name: str) -> Any:
        return keys.value_of(self.given, name)

    def known(self, name: str) -> Any:
        return keys.to_json(self.value(name))

    def scenario(self) -> Scenario:
        return self.given

    def batches(self) -> Iterator[Batch]:
        if isinstance(self.kept, TemporaryStore):
            return self.kept.batches(self.slot)
        rows = self.given.blocks * derived.cells(self.given)
        return self.kept.batches(self.slot, self.drops, rows, self.given.users.count)


@frozen(eq=False, slots=False)
class Loaded(PointData):
    """A point of a summary. `listed` are the keys that the summary gives for it."""

    folder: Folder
    point: int
    listed: ChainMap[str, Any]
    drops: int
    min_rate: Metric

    @cached_property
    def _stored(self) -> tuple[int, manifests.Identity, int]:
        try:
            slot, manifest = self.folder.slot_of(self.point), self.folder.manifest
            identity, drops = manifests.stored_identity(manifest, slot), manifest["drops"][slot]
        except (KeyError, IndexError, TypeError):
            raise damaged(self.folder.store / MANIFEST_NAME) from None
        # Files and functions have other names in a store than in a summary.
        own = (self.listed.maps[0] or self.listed.maps[-1]).items()
        stored = ((identity.get(name, value), value) for name, value in own)
        if any(
            there != here and not str(there).startswith(("python:", "content "))
            for there, here in stored
        ):
            raise self._other_work()
        return slot, identity, drops

    def _other_work(self) -> InputError:
        return InputError(
            f"{self.folder.store} does not hold the drops of its summary; run its command again "
            "with the same --out"
        )

    def value(self, name: str) -> Any:
        return self._stored[1][name]

    def known(self, name: str) -> Any:
        if (self.folder.store / MANIFEST_NAME).is_file():
            return self.value(name)
        return self.listed.get(name, keys.to_json(keys.KEYS[name].default))

    def scenario(self) -> Scenario:
        _, identity, drops = self._stored
        values = {"drops": drops, **identity}
        for name, value in identity.items():
            if isinstance(value, str) and value.startswith("python:"):
                raise InputError(
                    f"{name} was {self.listed[name]}, which a folder cannot hold. Run your script "
                    "again with the same `out`, which costs no drops, and take the point from that"
                )
            if isinstance(value, str) and value.startswith("content "):
                values[name] = self.listed[name]
        given, base = derived.without_derived(keys.read_values(values)), self.listed.maps[-1]
        if (
            identity["users.positions"]
            and not base["users.positions"]
            and base["users.count"] == identity["users.count"]
        ):
            given["users.count"] = base["users.count"]  # It did not follow from the positions.
        scenario = Scenario(given)
        now = json.loads(json.dumps(manifests.identity_of(Work.of(scenario))))
        if changed := manifests.changes(identity, now):
            raise InputError(f"{next(iter(changed))} has changed since {self.folder.path} was run")
        return scenario

    def batches(self) -> Iterator[Batch]:
        slot, identity, _ = self._stored
        total, left, warmup = 0.0, self.drops, identity["warmup_blocks"]
        rows = identity["blocks"] * (1 + len(identity["cells.offsets"] or ()))
        for batch in self.folder.batches(slot, self.drops, rows, identity["users.count"]):
            total += after_warmup(batch.rows, warmup)["rate"][:left].min(2).mean(1).sum()
            left -= len(batch.rows)
            yield batch
        if self.drops and not math.isclose(
            total / self.drops, self.min_rate.mean or 0, rel_tol=1e-6
        ):
            raise self._other_work()
