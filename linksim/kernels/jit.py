"""All that the kernels ask of Numba."""

import contextlib
import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Sums may be reordered. Full fastmath would also assume that there is no NaN or infinity.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_SCALARS = {"c": "complex128", "f": "float64", "i": "int64", "s": "float32", "u": "uint8"}


def _import_numba() -> Any:
    """Numba takes whatever is named `coverage` for the testing tool, even a folder of results."""
    if "coverage.types" in sys.modules:
        return importlib.import_module("numba")
    own = sys.modules.get("coverage")
    sys.modules["coverage"] = None  # type: ignore[assignment]
    try:
        return importlib.import_module("numba")
    finally:
        del sys.modules["coverage"]
        sys.modules.update({"coverage": own} if own else {})


numba = _import_numba()
_events = importlib.import_module("numba.core.event")


def inner(function: _Function) -> _Function:
    """For a function that only other kernels call."""
    numba.extending.register_jitable(**_OPTIONS)(function)
    return function


def inlined(function: _Function) -> _Function:
    """For one caller. Numba optimises all that a function calls anew, so each level costs time."""
    kernel: _Function = numba.njit(inline="always", **_OPTIONS)(function)
    return kernel


def compiled(function: Callable[..., Any], arguments: str, cache: bool) -> Callable[..., Any]:
    """`arguments` are written as in `entries`."""
    signature = tuple(map(_type, arguments.split()))
    kernel: Callable[..., Any] = numba.njit([signature], nogil=True, cache=cache, **_OPTIONS)(
        function
    )
    # Under NUMBA_DISABLE_JIT it is plain Python, which must be as silent about NaN and infinity.
    return np.errstate(all="ignore")(function) if kernel is function else kernel


def _type(code: str) -> Any:
    scalar = getattr(numba.types, _SCALARS[code[0]])
    if len(code) == 1:
        return scalar
    return numba.types.Array(scalar, int(code[1]), "C", readonly=not code.endswith("!"))


@contextlib.contextmanager
def from_cache_only() -> Iterator[None]:
    """Within it, this thread raises LookupError where it would begin to compile."""
    thread = threading.current_thread()

    class Refusal(_events.Listener):  # type: ignore[misc, name-defined]
        def on_start(self, event: object) -> None:
            if threading.current_thread() is thread:
                raise LookupError("a kernel is not in the cache")

        def on_end(self, event: object) -> None:
            pass

    with _events.install_listener("numba:compile", Refusal()):
        yield
