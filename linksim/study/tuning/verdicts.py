"""The verdicts of a folder's tuning, kept so that it resumes without tuning again."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from linksim.errors import InputError
from linksim.files.atomic import json_text, write_text
from linksim.study.results import damaged, read_versioned_json
from linksim.study.running.batch import Work
from linksim.study.storing import manifests
from linksim.study.storing.store import MANIFEST_NAME, STORE_NAME
from linksim.study.tuning.contests import Contest
from linksim.study.tuning.goal import Goal
from linksim.study.tuning.race import Verdict, heats
from linksim.version import FORMAT

TUNING_NAME = "tuning.json"


class StoredVerdicts:
    """Each is filed under a digest of its goal and its candidates. With no folder, none is kept."""

    def __init__(self, folder: Path | None, contests: Sequence[Contest], goal: Goal) -> None:
        self._path = folder and folder / STORE_NAME / TUNING_NAME
        self._digests = {contest: _digest(contest, goal) for contest in contests if folder}
        self._entries: dict[str, Any] = {}
        if self._path and self._path.exists():
            self._entries = _read(self._path)
        if folder and (manifest := folder / STORE_NAME / MANIFEST_NAME).exists():
            self._refuse_other_work(folder, read_versioned_json(manifest).get("kind"))
        else:  # No reported drop rests on the others yet.
            wanted = set(self._digests.values())
            self._entries = {d: entry for d, entry in self._entries.items() if d in wanted}

    def _refuse_other_work(self, folder: Path, kind: object) -> None:
        """Before the tuning, which may take long."""
        gone = sorted(self._entries.keys() - self._digests.values())
        if kind != "comparison":
            cause = f"it is a {kind}, not a comparison"
        elif gone:
            cause = (
                f"{self._entries[gone[0]]['point']}it is missing here, or has another scenario, "
                "metric or list to tune. A comparison may gain points, schemes and drops, but must "
                "list all that it has"
            )
        else:
            return
        raise InputError(f"{folder} holds other work: {cause}; choose another folder")

    def get(self, contest: Contest) -> Verdict | None:
        if not (entry := self._entries.get(self._digests.get(contest, ""))):
            return None
        if self._path and entry["winner"] not in range(len(contest.candidates)):
            raise damaged(self._path)
        notes = list(entry["notes"])
        if entry["drops"] < _final_drops(contest):
            notes.append("the settings were tuned when there were fewer drops, and are kept.")
        return Verdict(entry["winner"], entry["metric"], notes)

    def keep(self, verdicts: dict[Contest, Verdict]) -> None:
        if not self._path or not verdicts:
            return
        for contest, verdict in verdicts.items():
            self._entries[self._digests[contest]] = {
                "point": str(contest),
                "winner": verdict.winner,
                "metric": verdict.metric,
                "drops": _final_drops(contest),
                "notes": verdict.notes,
            }
        write_text(self._path, json_text({"format": FORMAT, "verdicts": self._entries}))


def _final_drops(contest: Contest) -> int:
    return heats(contest.candidates[0].scenario.drops)[-1]


def _digest(contest: Contest, goal: Goal) -> str:
    """Keys at their defaults are left out, so that a later version's new keys change nothing."""
    identities = (manifests.identity_of(Work.of(one.scenario)) for one in contest.candidates)
    content = [goal.metric, goal.sign, *map(manifests.beyond_defaults, identities)]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]


def _read(path: Path) -> dict[str, Any]:
    entries = read_versioned_json(path).get("verdicts")
    kinds = {"point": str, "winner": int, "metric": str, "drops": int, "notes": list}
    if not isinstance(entries, dict) or not all(
        isinstance(entry, dict) and all(isinstance(entry.get(k), kind) for k, kind in kinds.items())
        for entry in entries.values()
    ):
        raise damaged(path)
    return entries
