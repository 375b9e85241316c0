"""The folder in which Numba keeps the compiled kernels.

Numba caches a function beside its source file, and notices a change in that file alone. So the
kernels are said to come from copies of their files, in a folder whose name covers them all.
"""

import contextlib
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any

from linksim.errors import InputError
from linksim.files.atomic import replacing

_HERE = Path(__file__).parent
# Numba compares a source's time, which containers and copies would change.
_COPIES_TIME = 1_000_000_000


@cache
def find_folder() -> Path | None:
    """In the first place that can be written. It takes over what read-only places hold."""
    sources = {path.name: path.read_bytes() for path in sorted(_HERE.glob("*.py"))}
    family = f"kernels-{hashlib.sha256(b''.join(sources.values())).hexdigest()[:12]}"
    name, read_only = f"{family}-{metadata.version('numba')}", list[Path]()
    for place in _places():
        try:
            _prepare(place / name, sources)
        except (OSError, InputError):
            read_only.append(place / name)
            continue
        for warm in read_only:
            _take_over(warm, place / name)
        if place == _HERE / "__pycache__":
            for outdated in set(place.glob("kernels-*")) - set(place.glob(f"{family}-*")):
                shutil.rmtree(outdated, ignore_errors=True)
        return place / name
    return None


def relocated(function: Any, folder: Path) -> Callable[..., Any]:
    """The same function, from its file's copy."""
    copy = _copy_in(folder, Path(function.__code__.co_filename).name)
    code = function.__code__.replace(co_filename=str(copy))
    return FunctionType(code, function.__globals__)


def forget(function: Callable[..., Any], folder: Path) -> None:
    for path in _compiled_files(folder):
        if f".{function.__name__}-" in path.name:
            path.unlink(missing_ok=True)


def _copy_in(folder: Path, name: str) -> Path:
    return folder / f"{name}.txt"  # Tools that look for Python files should not find these.


def _prepare(folder: Path, sources: dict[str, bytes]) -> None:
    (folder / "__pycache__").mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder / "__pycache__").close()
    for name, source in sources.items():
        if not (copy := _copy_in(folder, name)).exists():
            with replacing(copy) as partial:
                partial.write_bytes(source)
                os.utime(partial, (_COPIES_TIME, _COPIES_TIME))


def _take_over(warm: Path, folder: Path) -> None:
    """Numba reads no cache that it cannot write."""
    with contextlib.suppress(OSError, InputError):
        for path in _compiled_files(warm):
            if not (copy := folder / "__pycache__" / path.name).exists():
                with replacing(copy) as partial:
                    partial.write_bytes(path.read_bytes())


def _compiled_files(folder: Path) -> list[Path]:
    """Numba puts them beside the sources, or under NUMBA_CACHE_DIR by the sources' folder."""
    homes = [folder / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        homes += Path(chosen).glob(f"{folder.name}*")
    return [path for home in homes for path in home.glob("*.nb[ic]")]


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "linksim")
    yield _HERE / "__pycache__"
    with contextlib.suppress(RuntimeError):
        users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        yield Path(users or Path.home() / ".cache", "linksim")
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else 0
        private = Path(tempfile.gettempdir(), f"linksim-{user}")
        private.mkdir(mode=0o700, exist_ok=True)
        # The cache is code, so nobody else may have written it.
        status = private.lstat()
        if os.name == "nt" or (status.st_uid == user and not status.st_mode & 0o077):
            yield private
