"""Data sets for learning: in memory, or in a file."""

import contextlib
import math
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from linksim.api.runner import Execution
from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.arrays import writing
from linksim.files.atomic import refuse_existing, replacing
from linksim.memory import require_room
from linksim.protocols.from_scenario import setup_of
from linksim.scenario.rules.memory import drop_bytes, require_memory
from linksim.scenario.scenario import Scenario, require_scenario
from linksim.study import trained_drops
from linksim.study.running.batch import Batch
from linksim.study.running.engine import Engine, Job
from linksim.study.running.samples import sample_layout
from linksim.study.running.stopping import StopRule

MAX_WHOLE_FILE_BYTES = 1 << 30
_WHOLE_FILES = {".npz": writing.write_npz, ".mat": writing.write_mat5}
_STREAMED = ".h5", ".hdf5"
_Layout = dict[str, tuple[tuple[int, ...], type]]


def dataset(
    scenario: Scenario, *, workers: int | None = None, progress: bool = False
) -> dict[str, Array]:
    """Run a scenario, and return each block's received pilots, true channels, estimate and design.

    The first two axes are the drop and the block. Among several cells, the cell comes next. Then:

    observations (K, S, M) and patterns (S, G): the received pilots and the RIS training patterns.
    direct (K, M) and cascaded (K, M, G): the true channels at the end of the pilots.
    estimated_direct and estimated_cascaded: the BS's last estimate in the block.
    reflection (G,) and precoder (M, K): its last phase shifts and precoder.
    rates (K,), net of all overhead, and positions (K, 2 or 3). These two are real.

    Values are at their physical scale. What a block did not have is NaN. On a wide band,
    observations, channels and precoders have an axis F before their own.
    """
    how, layout = Execution.of(None, workers, None, progress), _layout_of(scenario)
    mend = "give fewer drops, or write HDF5 with `linksim export dataset`"
    require_room(_bytes(layout) + drop_bytes(scenario), "the data set", mend)
    arrays: dict[str, Array] = {
        name: np.empty(shape, kind) for name, (shape, kind) in layout.items()
    }
    _fill(arrays, scenario, how)
    return arrays


def write_dataset(scenario: Scenario, path: Path, workers: int | None, progress: bool) -> None:
    suffix, layout = path.suffix.lower(), _layout_of(scenario)
    if suffix not in (*_WHOLE_FILES, *_STREAMED):
        raise InputError(f"{path} names no format; end it in .npz, .h5 or .mat")
    refuse_existing(path)
    if suffix in _STREAMED:
        with _hdf5(path, layout) as arrays:
            _fill(arrays, scenario, Execution.of(None, workers, None, progress))
    elif (size := _bytes(layout)) > MAX_WHOLE_FILE_BYTES:
        raise InputError(
            f"the data set has {size / 2**30:.1f} GiB, past the limit of 1 GiB for {suffix}; "
            "write .h5, which is streamed, or give fewer drops"
        )
    else:
        _WHOLE_FILES[suffix](path, dataset(scenario, workers=workers, progress=progress))


def _layout_of(scenario: Scenario) -> _Layout:
    require_memory(require_scenario(scenario))
    each = sample_layout(setup_of(scenario)).items()
    layout = {name: ((scenario.drops, *shape), kind) for name, (shape, kind) in each}
    require_room(4 * _bytes(layout) / scenario.drops, "one drop of the data set", "lower blocks")
    return layout


def _bytes(layout: _Layout) -> int:
    return sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in layout.values())


def _fill(arrays: Mapping[str, Any], scenario: Scenario, how: Execution) -> None:
    def store(batch: Batch) -> None:
        for name, values in batch.samples.items():
            arrays[name][batch.first : batch.first + len(values)] = values

    job = Job.of(0, scenario, range(scenario.drops), False)
    job = evolve(job, work=evolve(job.work, sampled=True), sink=store)
    with how.watcher([]) as watcher:
        Engine([job], None, StopRule(), watcher, None, None).execute(how.workers, None)
    if job.crash:
        raise job.crash.as_error()
    trained_drops.hand_out(scenario, scenario.drops)


@contextlib.contextmanager
def _hdf5(path: Path, layout: _Layout) -> Iterator[Mapping[str, Any]]:
    import h5py

    with replacing(path) as temporary:
        # HDF5 can crash the process on a full disk.
        if (size := _bytes(layout)) > 0.95 * (free := shutil.disk_usage(temporary.parent).free):
            raise InputError(
                f"the data set has {size / 1e9:,.1f} GB, and {path.parent} has room for "
                f"{free / 1e9:,.1f}; give fewer drops, or choose another place"
            )
        with h5py.File(temporary, "w") as file:
            yield {name: file.create_dataset(name, *kind) for name, kind in layout.items()}
