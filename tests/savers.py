"""Files as MATLAB and PyTorch lay them out, made without either."""

import io
import itertools
import pickle
import sys
import types
import zipfile
from collections import OrderedDict
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import scipy.io


class Structs(list):
    """A MATLAB array of structs, as against a cell array."""


def _for_scipy(value):
    if isinstance(value, Structs):
        records = np.empty((1, len(value)), [(name, object) for name in value[0]])
        records[0] = [tuple(record.values()) for record in value]
        return records
    if isinstance(value, list):
        cells = np.empty((1, len(value)), object)
        for index, item in enumerate(value):
            cells[0, index] = _for_scipy(item)
        return cells
    return {k: _for_scipy(v) for k, v in value.items()} if isinstance(value, dict) else value


def save_v5(path, variables, compressed=False):
    scipy.io.savemat(path, _for_scipy(variables), do_compression=compressed, appendmat=False)


def save_v73(path, variables):
    numbers = itertools.count()

    def references(file, items):
        return np.array(
            [[put(file, f"#refs#/{next(numbers)}", item).ref] for item in items], h5py.ref_dtype
        )

    def put(group, name, value):
        if isinstance(value, dict | Structs):
            entry, kind = group.create_group(name), "struct"
            for field in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    put(entry, field, value[field])
                else:
                    entry[field] = references(group.file, [record[field] for record in value])
        elif isinstance(value, list):
            entry, kind = group.create_dataset(name, data=references(group.file, value)), "cell"
        else:
            parts = np.rec.fromarrays([value.T.real, value.T.imag], names="real,imag")
            entry, kind = group.create_dataset(name, data=parts), "double"
        entry.attrs["MATLAB_class"] = np.bytes_(kind)
        return entry

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    add_v73_header(path)


def add_v73_header(path):
    with Path(path).open("rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


class Tensor:
    """A `dtype` is one of the newer ones, which PyTorch names apart from the storage."""

    def __init__(self, array, flags=None, dtype=None):
        self.array, self.flags, self.dtype = array, flags, dtype

    def __reduce__(self):
        strides = tuple(stride // self.array.itemsize for stride in self.array.strides)
        layout = (self.array, 0, self.array.shape, strides, False, OrderedDict())
        utils = sys.modules["torch._utils"]
        if self.dtype:
            return utils._rebuild_tensor_v3, (*layout, getattr(sys.modules["torch"], self.dtype))
        return utils._rebuild_tensor_v2, (
            *layout,
            *filter(None, [self.flags]),
        )


def save_pt(path, value):
    kinds = {"c16": "ComplexDouble", "c8": "ComplexFloat", "f4": "Float", "u2": "BFloat16"}
    torch, utils, storages = types.ModuleType("torch"), types.ModuleType("torch._utils"), []
    for module, name in (
        *((utils, f"_rebuild_tensor_v{version}") for version in (2, 3)),
        *((torch, dtype) for dtype in ("uint16", "complex32")),
        *((torch, f"{k}Storage") for k in kinds.values()),
    ):
        setattr(module, name, type(name, (), {"__module__": module.__name__}))

    class Pickler(pickle.Pickler):
        def persistent_id(self, item):
            if not isinstance(item, np.ndarray):
                return None
            storages.append(item.ravel("K").tobytes())
            kind = getattr(torch, kinds[item.dtype.str[1:]] + "Storage")
            return "storage", kind, str(len(storages) - 1), "cpu", item.size

    pickled = io.BytesIO()
    with mock.patch.dict(sys.modules, {"torch": torch, "torch._utils": utils}):
        Pickler(pickled, 2).dump(value)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(f"{Path(path).stem}/data.pkl", pickled.getvalue())
        for key, storage in enumerate(storages):
            archive.writestr(f"{Path(path).stem}/data/{key}", storage)
