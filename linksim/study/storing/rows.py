"""Blocks' outcomes as the rows that are stored and added up."""

from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter

import numpy as np

from linksim.arrays import Array
from linksim.measures.columns import COLUMNS
from linksim.measures.records import FIELD_PREFIX
from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.timeline.records.ledger import Outcome

NO_DELAYS = np.zeros((0, 5), dtype=np.int64)
_in_order = itemgetter(*COLUMNS)


def row_type(users: int, recorded: Iterable[str] = ()) -> np.dtype[np.void]:
    """A row for each block of each cell."""
    columns = [
        (
            name,
            column.dtype,
            column.whole if column.each_user is None else (users, *column.each_user),
        )
        for name, column in COLUMNS.items()
    ]
    return np.dtype([*columns, *((FIELD_PREFIX + name, "<f8", (2,)) for name in sorted(recorded))])


class Rows:
    def __init__(self, drops: range, settings: Settings) -> None:
        self._first, self._users, self._cells = (
            drops.start,
            settings.users.count,
            derived.cells(settings),
        )
        shape = len(drops), settings.blocks * self._cells
        self._rows = np.zeros(shape, row_type(self._users))
        self._records: dict[str, Array] = defaultdict(lambda: np.zeros((*shape, 2)))
        self._delays = [NO_DELAYS]

    def keep(self, outcome: Outcome) -> None:
        row = outcome.row
        place = row["drop"] - self._first, row["block"] * self._cells + row["cell"]
        self._rows[place] = _in_order(outcome.row)
        for name, sum_and_count in outcome.records.items():
            self._records[name][place] = sum_and_count
        if outcome.delays is not None:
            self._delays.append(np.insert(outcome.delays, 0, outcome.row["drop"], axis=1))

    def delays(self) -> Array:
        """The tables of measures.survival, one after the other, each row led by its drop."""
        return np.concatenate(self._delays)

    def array(self) -> Array:
        """(drops, blocks × cells)."""
        if not self._records:
            return self._rows
        wider = np.zeros(self._rows.shape, row_type(self._users, self._records))
        wider[list(COLUMNS)] = self._rows
        for name, values in self._records.items():
            wider[FIELD_PREFIX + name] = values
        return wider
