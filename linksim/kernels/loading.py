"""Loading the kernels from the cache, or compiling them once. This module imports no Numba."""

import contextlib
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from linksim.files.claim import system_lock
from linksim.kernels.cache import find_folder, forget, relocated

# A process that has held the lock for this long is taken to be stuck.
_PATIENCE_SECONDS = 120
_HELPER = """
import sys
sys.path.append(sys.argv[1])
from linksim.kernels.loading import kernels
for group in sys.argv[2:]:
    kernels(group)
"""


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


def prepare(groups: Sequence[str]) -> None:
    """Load several groups. If more than one must be compiled, a second process shares the work."""
    missing = [group for group in groups if _from_cache(group) is None]
    with _compiling_elsewhere(missing[1:]):
        for group in missing[:1] + missing[:0:-1]:
            kernels(group)


@cache
def _from_cache(group: str) -> Any:
    from linksim.kernels import jit

    with contextlib.suppress(Exception), jit.from_cache_only():
        return _entries(group, _load)
    return None


@cache
def _group(group: str) -> Any:
    """Of several processes that miss a group in the cache, one compiles it."""
    if loaded := _from_cache(group):
        return loaded
    _announce_once()
    with _locked((folder := find_folder()) and folder / f"{group}.lock"):
        return _entries(group, _build)


def _entries(group: str, make: Callable[[Any, str, Path | None], Any]) -> SimpleNamespace:
    from linksim.kernels.entries import GROUPS

    folder, entries = find_folder(), GROUPS[group].items()
    return SimpleNamespace(**{f.__name__: make(f, types, folder) for f, types in entries})


@contextlib.contextmanager
def _compiling_elsewhere(groups: Sequence[str]) -> Iterator[None]:
    """It only fills the cache, so it does no harm if it fails."""
    with contextlib.ExitStack() as stack:
        if groups and find_folder():
            command = [sys.executable, "-P", "-c", _HELPER, str(Path(__file__).parents[2]), *groups]
            with contextlib.suppress(OSError):
                helper = subprocess.Popen(command, stderr=subprocess.DEVNULL)
                stack.callback(helper.wait)
                stack.callback(helper.kill)
        yield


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
    with contextlib.ExitStack() as stack:
        if path is not None:
            with contextlib.suppress(OSError):
                stack.enter_context(system_lock(path, _PATIENCE_SECONDS))
        yield
