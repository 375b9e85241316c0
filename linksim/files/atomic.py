"""Writing files so that a crash or a full disk never leaves half of one."""

import contextlib
import csv
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from linksim.errors import InputError
from linksim.files.text import cause, csv_cell

PARTIAL_SUFFIX = ".partial"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path, whose file takes the place of `path` once it is whole."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {cause(error)}. Finished results are whole; "
            "make room or choose another place, and run the command again"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def remove_partials(folder: Path, *names: str) -> None:
    """What a killed process left of the files with these names, which may hold wildcards."""
    for name in names:
        for path in folder.glob(f".{name}.[0-9]*{PARTIAL_SUFFIX}"):
            with contextlib.suppress(OSError):
                path.unlink()


def refuse_existing(*paths: Path) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and linksim overwrites nothing; choose another name")


def json_text(document: object) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode(errors="backslashreplace"))


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """None and NaN become empty cells."""
    with (
        replacing(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([csv_cell(cell) if cell == cell else None for cell in row] for row in rows)
