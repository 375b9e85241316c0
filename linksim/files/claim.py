"""Keeping two commands from writing to one folder."""

import contextlib
import errno
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from linksim.errors import InputError, LinksimWarning
from linksim.files.atomic import remove_partials
from linksim.files.text import cause

if TYPE_CHECKING:
    from filelock import BaseFileLock

CLAIM_NAME = ".claim"
# What file systems with no locks answer, such as Lustre and NFS on some clusters.
_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP}


def system_lock(path: Path, timeout: float) -> "BaseFileLock":
    """The system drops it with its process. A marker file in its place would outlive a kill."""
    from filelock import FileLock

    return FileLock(path, timeout=timeout, fallback_to_soft=False)


@contextlib.contextmanager
def claiming(folder: Path, inside: str = "") -> Iterator[None]:
    """The empty file that stays afterwards claims nothing."""
    from filelock import Timeout

    lock = system_lock(path := folder / inside / CLAIM_NAME, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another linksim is working in {folder}, and holds the lock on {path}; wait for it, "
            "or choose another folder"
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise InputError(
                f"cannot write {folder}: {cause(error)}; choose another place"
            ) from None
        message = f"{folder} cannot be locked, so let no other command use it meanwhile"
        warnings.warn(message, LinksimWarning, stacklevel=3)
    remove_partials(folder / inside, "*")
    try:
        yield
    finally:
        lock.release()
