"""Writing arrays for MATLAB (v5 and v7.3) and NumPy."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from linksim.arrays import Array
from linksim.files.atomic import replacing

_MAT_HEADER_BYTES = 512


def write_mat5(path: Path, variables: Mapping[str, object]) -> None:
    from scipy.io import savemat

    with replacing(path) as temporary, temporary.open("wb") as file:
        savemat(file, variables, oned_as="column", long_field_names=True)


def write_mat73(path: Path, arrays: Mapping[str, Array]) -> None:
    import h5py

    # In memory, since HDF5 can crash the process on a full disk.
    image = io.BytesIO()
    with h5py.File(image, "w", userblock_size=_MAT_HEADER_BYTES) as file:
        for name, array in arrays.items():
            stored = np.ascontiguousarray(array.T)
            if np.iscomplexobj(stored):
                stored = stored.view([("real", float), ("imag", float)])
            file.create_dataset(name, data=stored).attrs["MATLAB_class"] = np.bytes_("double")
    image.seek(0)
    image.write(b"MATLAB 7.3 MAT-file, by linksim".ljust(116) + bytes(8) + b"\0\2IM")
    with replacing(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def write_npz(path: Path, arrays: Mapping[str, Any]) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def write_npy(path: Path, array: Array) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.save(file, array, allow_pickle=False)
