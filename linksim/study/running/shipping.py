"""Getting work to another process, which must run the very same code."""

import hashlib
import importlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from linksim.errors import LinksimError
from linksim.scenario import keys
from linksim.scenario.rules.memory import require_memory
from linksim.study.running.batch import Batch, Work, one_blas_thread, run_batch
from linksim.study.storing.fingerprint import is_the_users


def _source_fingerprint() -> str:
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
        digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


# Taken at import, since a process goes on running what it loaded.
SOURCE = _source_fingerprint()


def pack(work: Work) -> bytes:
    """The user's own modules go along, since a worker may lack them or hold an older version."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = _users_modules() if keys.plugins(work.settings) else []
    added = [module for module in modules if module.__name__ not in registered]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(work))
    except Exception:
        pass  # A module with an open file, say, can still go by its name.
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(work))
    except Exception as error:
        raise LinksimError(
            f"the scenario could not be sent to a worker ({error}); try again with one worker"
        ) from None


def _users_modules() -> list[ModuleType]:
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and module.__name__ == name != "__main__"
        and str(vars(module).get("__file__")).endswith(".py")
        and is_the_users(name)
    ]


def receiver() -> Callable[[bytes, range, int | None], Batch]:
    """It travels by value, so that it can speak up on a worker with any other linksim."""
    expected = SOURCE

    def run_there(parcel: bytes, drops: range, log_from: int | None) -> Batch:
        try:
            theirs = importlib.import_module("linksim.study.running.shipping")
        except ImportError:
            theirs = None
        if theirs is None or expected != theirs.SOURCE:
            raise LinksimError(
                "a worker's linksim has other source code than this one; install the same on "
                "every machine, and restart the workers and this program"
            )
        batch: Batch = theirs.unpack_and_run(parcel, drops, log_from)
        return batch

    # Annotations would travel too, and name classes that the worker may lack.
    run_there.__annotations__ = {}
    return run_there


def unpack_and_run(parcel: bytes, drops: range, log_from: int | None) -> Batch:
    one_blas_thread()  # Never undone: another thread of this worker may be in a batch.
    work: Work = pickle.loads(parcel)
    # A process's own caps count what it holds from earlier batches, so only the machine's apply.
    require_memory(work.settings, log_from is not None, machine_only=True)
    return run_batch(work, drops, log_from)
