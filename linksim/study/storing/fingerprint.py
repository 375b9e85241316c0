"""Telling one version of a user's function or class from another, in a later process."""

import functools
import hashlib
import inspect
import numbers
import sys
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace

import numpy as np

from linksim.version import FORMAT


def fingerprint(function: object, format: int = FORMAT) -> str:
    """Changes when the code does, or the values and helpers that it uses.

    Format 1 looked inside fewer kinds of object: see _all_parts.
    """
    digest = hashlib.sha256()
    for part in _ingredients(function, {}, _parts if format == 1 else _all_parts):
        digest.update(part.encode(errors="replace"))
    return digest.hexdigest()[:12]


def mentions(protocol: object, name: str) -> bool:
    """Whether the name stands anywhere in its code."""
    return repr(name) in _ingredients(protocol, {}, _all_parts)


def _ingredients(
    value: object, seen: dict[int, object], parts: Callable[[object], list[object]]
) -> Iterator[str]:
    if value is None or isinstance(value, numbers.Number | str | bytes | Path):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif id(value) not in seen:
        seen[id(value)] = value  # Kept alive, so that nothing else takes its id.
        for part in parts(value):
            yield from _ingredients(part, seen, parts)


def _all_parts(value: object) -> list[object]:
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, range | slice):
        return [value.start, value.stop, value.step]
    if is_the_users(type(value).__module__) and hasattr(value, "__slots__"):
        slots = (name for base in type(value).__mro__ for name in getattr(base, "__slots__", ()))
        held = [getattr(value, name, None) for name in slots if not name.startswith("__")]
        return [*_parts(value), *held]
    if isinstance(value, deque):
        return list(value)
    if isinstance(value, np.random.Generator):
        return [value.bit_generator.state]
    wrapped = callable(value) and inspect.getattr_static(value, "__wrapped__", None)
    return [*_parts(value), *filter(inspect.isfunction, [wrapped])]


def _parts(value: object) -> list[object]:
    """What `value` is made of. Installed libraries count by name only."""
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, CodeType):
        return [value.co_code, *value.co_names, *value.co_consts]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, ModuleType) and is_the_users(value.__name__):
        return [_public(value)]
    if isinstance(value, FunctionType) and is_the_users(value.__module__):
        code = value.__code__
        used = [value.__globals__.get(name) for name in _names(code)]
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return [code, value.__defaults__, value.__kwdefaults__, *used, *enclosed]
    if isinstance(value, type) and is_the_users(value.__module__):
        return [_public(value), *value.__bases__]
    if isinstance(value, SimpleNamespace) or is_the_users(type(value).__module__):
        return [type(value), getattr(value, "__dict__", None)]
    return [str(getattr(value, "__name__", type(value).__name__))]


def _public(namespace: object) -> dict[str, object]:
    """Its members, without what Python adds, such as a file's path."""
    members = vars(namespace).items()
    return {name: item for name, item in members if callable(item) or not name.startswith("__")}


def _names(code: CodeType) -> Iterator[str]:
    """The global names that it may read, in comprehensions and inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def is_the_users(module: str | None) -> bool:
    if (module or "").partition(".")[0] in (*sys.stdlib_module_names, "linksim"):
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return not {"site-packages", "dist-packages"} & set(Path(file).parts)
