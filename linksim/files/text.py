"""Text as people save it, and text that is safe to show."""

import codecs
import re
from pathlib import Path

from linksim.errors import InputError

MAX_TEXT_BYTES = 64 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """A file's text with plain line ends: UTF-8, UTF-16, UTF-32 or else Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {cause(error)}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_TEXT_BYTES >> 20} MB for text files")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    # In UTF-16, every other byte of plain text is 0.
    if (
        encoding == "utf-8"
        and abs(lead := data[::2].count(0) - data[1::2].count(0)) > len(data) / 8
    ):
        encoding = "utf-16-be" if lead > 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        if re.search("[\x01-\x06\x0e-\x19]", text):
            raise InputError(f"{path} is not a text file; save it as plain text in UTF-8")
        raise InputError(
            f"{path} has a NUL byte in line {line}, as a crash or two writers at once can leave; "
            "remove it, and check that line"
        )
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r\r\n" in text:
        return re.sub(r"\r*\n|\r", "\n", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def stamp(path: Path) -> tuple[int, ...] | None:
    """Changes when the file does, so that it can key a cache."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None  # Reading it will say what is wrong.
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def cause(error: Exception) -> str:
    """Why an operation on a file failed, without the file's name again."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def csv_cell(value: object) -> object:
    """A value for a CSV file. Text that a spreadsheet would run as a formula gets a quote."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
