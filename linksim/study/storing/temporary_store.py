"""The drops of work that has no folder, kept for later analysis without filling the memory."""

import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.study.running.batch import Batch

MAX_BYTES = 1 << 30
_IN_MEMORY_BYTES = 4 << 20

# Where an array lies in the file, its type and its shape.
_Place = tuple[int, np.dtype[Any], tuple[int, ...]]


class TemporaryStore:
    """Past a few megabytes it is a temporary file with no name, which goes when the result does."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._places: dict[int, list[tuple[int, _Place, _Place]]] | None = defaultdict(list)
        self._size = 0
        self._close = weakref.finalize(self, self._file.close)

    def add(self, point: int, batch: Batch) -> None:
        if self._places is None:
            return
        try:
            if self._size + batch.rows.nbytes + batch.delays.nbytes > MAX_BYTES:
                raise OSError
            self._places[point].append(
                (batch.first, self._put(batch.rows), self._put(batch.delays))
            )
        except OSError:  # The metrics do not need it, so the work goes on.
            self._places = None
            self._close()

    def _put(self, array: Array) -> _Place:
        place = self._file.seek(self._size), array.dtype, array.shape
        self._size += self._file.write(array.tobytes())
        return place

    def _get(self, start: int, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        self._file.seek(start)
        return np.frombuffer(self._file.read(dtype.itemsize * int(np.prod(shape))), dtype).reshape(
            shape
        )

    def batches(self, point: int) -> Iterator[Batch]:
        if self._places is None:
            raise InputError(
                f"this needs each drop, and with no `out` at most {MAX_BYTES >> 30} GB of them are "
                "kept, in the temporary folder; run it with out="
            )
        for first, rows, delays in self._places[point]:
            yield Batch(first, self._get(*rows), b"", delays=self._get(*delays))

    def __getstate__(self) -> tuple[object, bytes]:
        if self._places is None:
            return None, b""
        self._file.seek(0)
        return self._places, self._file.read()

    def __setstate__(self, state: tuple[Any, bytes]) -> None:
        TemporaryStore.__init__(self)
        self._places, self._size = state[0], self._file.write(state[1])
