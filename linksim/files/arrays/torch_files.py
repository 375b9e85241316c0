"""Tensors from torch.save, read without PyTorch."""

import zipfile
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.arrays.numpy_files import member_bytes
from linksim.files.arrays.pickles import Call, structure_of
from linksim.files.arrays.variables import MAX_DEPTH, Cells, Node, Numbers, Other, Record, Selection

_MAX_PICKLE_BYTES = 32 << 20
_TYPES = {"Double": "f8", "Float": "f4", "Half": "f2", "BFloat16": "u2", "ComplexDouble": "c16",
          "ComplexFloat": "c8", "Long": "i8", "Int": "i4", "Short": "i2", "Char": "i1",
          "Byte": "u1", "uint16": "u2", "uint32": "u4", "uint64": "u8",
          "complex32": "u4"}  # fmt: skip
_REBUILDERS = [f"torch._utils._rebuild_tensor{version}" for version in ("", "_v2", "_v3")]


def pickle_name(archive: zipfile.ZipFile) -> str | None:
    return next((name for name in archive.namelist() if name.endswith("/data.pkl")), None)


def torch_tree(archive: zipfile.ZipFile, name: str, data: memoryview) -> Node:
    folder = name.removesuffix("data.pkl")
    if archive.getinfo(name).file_size > _MAX_PICKLE_BYTES:
        raise InputError("holds too many objects; save a dict of a few tensors")
    order = "<"
    if folder + "byteorder" in archive.namelist():
        order = (
            ">" if bytes(member_bytes(archive, folder + "byteorder", data, True)) == b"big" else "<"
        )

    @lru_cache(maxsize=1)
    def storage(key: str, dtype: str) -> Array:
        return np.frombuffer(
            member_bytes(archive, f"{folder}data/{key}", data, False), order + dtype
        )

    return _node(structure_of(bytes(member_bytes(archive, name, data, True))), storage)


def _node(value: Any, storage: Callable[[str, str], Array]) -> Node:
    for _ in range(MAX_DEPTH):
        if isinstance(value, Call) and value.name.startswith("torch._utils._rebuild_parameter"):
            value = value.arguments[0]
    if isinstance(value, dict):
        return Record(sorted(value), lambda name: _node(value[name], storage))
    if isinstance(value, list):
        return Cells((len(value),), lambda index: _node(value[index], storage), "[]")
    if not isinstance(value, Call):
        return Other("a value that is no tensor")
    if value.name not in _REBUILDERS:
        return Other(f"a Python object, {value.name[:60]}, which linksim never unpickles,")
    (_, kind, key, *_), offset, shape, strides, *rest = value.arguments
    if value.name.endswith("_v3"):  # Newer types have an untyped storage, and are named apart.
        kind = rest.pop(2)
    kind = kind.name.removeprefix("torch.").removesuffix("Storage")
    if kind not in _TYPES:
        return Other(f"a tensor of the type {kind[:40]}")
    numbers = (offset, *shape, *strides)
    if not isinstance(key, str) or any(type(n) is not int or not 0 <= n < 1 << 60 for n in numbers):
        raise ValueError("a tensor's layout makes no sense")
    # x.conj() and its imaginary part are saved as x, with a flag.
    flags = rest[2] if rest[2:] and isinstance(rest[2], dict) else {}
    values = partial(storage, key, _TYPES[kind])
    return Numbers(tuple(shape), partial(_read, values, kind, offset, shape, strides, flags))


def _read(
    values: Callable[[], Array],
    kind: str,
    offset: int,
    shape: list[int],
    strides: list[int],
    flags: dict[str, object],
    selection: Selection,
) -> Array:
    flat = values()[offset:]
    if sum((size - 1) * stride for size, stride in zip(shape, strides, strict=True)) >= len(flat):
        raise EOFError("a tensor runs past its storage")
    steps = [
        stride * flat.itemsize * (size > 1) for size, stride in zip(shape, strides, strict=True)
    ]
    tensor = np.array(
        np.lib.stride_tricks.as_strided(flat, shape, steps, writeable=False)[selection]
    )
    if kind == "BFloat16":  # It is a float's upper half.
        tensor = (tensor.astype(np.uint32) << 16).view(np.float32)
    elif kind == "complex32":
        halves = tensor[..., None].view(tensor.dtype.str[0] + "f2").astype(np.float32)
        tensor = halves[..., 0] + 1j * halves[..., 1]
    tensor = tensor.conj() if flags.get("conj") else tensor
    return -tensor if flags.get("neg") else tensor
