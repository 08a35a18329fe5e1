"""A user's path to bytes, and bytes to text."""

import codecs
import os
import stat
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ucml.errors import InputError

PathLike = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """The content of a regular file that is neither empty nor too large."""
    try:
        file = Path(path).expanduser()
        status = file.stat()
        if stat.S_ISREG(status.st_mode) and 0 < status.st_size <= max_bytes:
            return file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"{path}: this is {kind}, not a file")
    check_size(path, status.st_size, max_bytes)
    raise InputError(f"{path}: the file is empty")


def check_size(path: PathLike, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(
            f"{path}: holds {size / 1e6:,.0f} MB, over the limit of {max_bytes / 1e6:,.0f} MB"
        )


def decode(data: bytes, path: PathLike) -> tuple[str, bool]:
    """The text, with lines ended by a line feed alone, and whether its code page was guessed."""
    guessed = False
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            raise InputError(f"{path}: damaged {error.encoding} at byte {error.start}") from None
        # Digits and separators are the same in every code page.
        text, guessed = data.decode("cp1252", errors="replace"), True
    # Some Windows tools end a file with Ctrl-Z, and files joined together keep their marks.
    text = text.rstrip("\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged: it holds zero bytes")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, guessed


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    even, odd = data[:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def quoted(text: str) -> str:
    """A piece of a file, short enough for a message. Its spaces show, as one may be the fault."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def named(name: object) -> str:
    """A name as it is, or in quotes if some of it would not be seen."""
    text = str(name)
    is_plain = text.isalnum() or (text.isprintable() and text == " ".join(text.split()))
    return text if is_plain and 0 < len(text) <= 200 else quoted(text)


def listed(names: Sequence[object] | np.ndarray) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(map(named, names[:8])) + more
