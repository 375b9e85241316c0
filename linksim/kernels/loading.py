"""Loading the kernels from the cache, or compiling them once. This module imports no Numba."""

import contextlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from linksim.kernels.cache import find_folder, forget, relocated

# A process that has held the lock for this long is taken to be stuck.
_PATIENCE_SECONDS = 120


def _stay_silent(message: str) -> None:
    pass


# The command line and the progress bar put their own voice here.
announce: Callable[[str], None] = _stay_silent


@contextlib.contextmanager
def announcing(say: Callable[[str], None]) -> Iterator[None]:
    global announce
    before, announce = announce, say
    try:
        yield
    finally:
        announce = before


def kernels(group: str = "common") -> Any:
    return _group(group)


@cache
def _group(group: str) -> Any:
    """A group of `entries`. Of several processes that miss it in the cache, one compiles it."""
    from linksim.kernels import jit
    from linksim.kernels.entries import GROUPS

    folder, entries = find_folder(), GROUPS[group].items()
    with contextlib.suppress(Exception), jit.from_cache_only():
        return SimpleNamespace(**{f.__name__: _load(f, types, folder) for f, types in entries})
    _announce_once()
    with _locked(folder and folder / f"{group}.lock"):
        return SimpleNamespace(**{f.__name__: _build(f, types, folder) for f, types in entries})


@cache
def _announce_once() -> None:
    announce("Compiling the inner loops. This takes some seconds, once.")


def _load(function: Any, arguments: str, folder: Path | None) -> Any:
    from linksim.kernels import jit

    if folder is None:
        return jit.compiled(function, arguments, cache=False)
    return jit.compiled(relocated(function, folder), arguments, cache=True)


def _build(function: Any, arguments: str, folder: Path | None) -> Any:
    """A damaged entry of the cache is replaced. A full disk costs only the time to compile."""
    if folder is not None:
        with contextlib.suppress(Exception):
            return _load(function, arguments, folder)
        with contextlib.suppress(Exception):
            forget(function, folder)
            return _load(function, arguments, folder)
    return _load(function, arguments, None)


@contextlib.contextmanager
def _locked(path: Path | None) -> Iterator[None]:
    """The lock only saves work, so go on without it where it cannot be had."""
    from filelock import FileLock

    with contextlib.ExitStack() as stack:
        if path is not None:
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(path, timeout=_PATIENCE_SECONDS))
        yield
