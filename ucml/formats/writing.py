"""Write files so that none is ever seen half done, and no two runs write one folder."""

import json
import math
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from filelock import FileLock, Timeout

from ucml.errors import InputError, UcmlError
from ucml.formats.replacement import replacement_in


@contextmanager
def replacing(path: Path, encoding: str | None = None, at_once: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of ``path`` once it is whole. Binary without an encoding.

    Inside `together` it waits for the folder's other files, unless ``at_once``.
    """
    draft, is_waiting = path.with_name(f".{path.name}.partial"), False
    # A name from a file system or another library may hold half a character.
    text = {"encoding": encoding, "errors": "backslashreplace", "newline": ""} if encoding else {}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w" if encoding else "wb", -1, **text) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if not at_once and (replacement := replacement_in(path.parent)):
            replacement.drafts[path], is_waiting = draft, True
        else:
            draft.replace(path)
    except OSError as error:
        raise UcmlError(f"{path}: cannot write: {error.strerror or error}") from None
    finally:
        if not is_waiting and draft.is_file():
            draft.unlink()


def write_text(path: Path, text: str, at_once: bool = False) -> None:
    with replacing(path, "utf-8", at_once) as file:
        file.write(text)


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(plain(content), indent=1, ensure_ascii=False) + "\n")


def link_folder(link: Path, target: Path) -> None:
    if link.is_symlink():
        link.unlink()
    try:
        link.symlink_to(os.path.relpath(target.resolve(), link.parent.resolve()), True)
    except OSError:  # some file systems have no links
        shutil.copytree(target, link, dirs_exist_ok=True)


def plain(value: Any) -> Any:
    """The value in JSON's own types. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def locked(folder: Path, waiting: Callable[[], object] | None = None) -> Iterator[None]:
    """Hold a folder. If another run does, refuse, or else call ``waiting`` and wait.

    The system frees the lock when its holder dies, so none is ever stale.
    """
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(folder / ".lock")
            try:
                stack.enter_context(lock.acquire(timeout=0))
            except Timeout:
                if waiting is None:
                    raise InputError(f"{folder}: another ucml run is using this folder") from None
                waiting()
                stack.enter_context(lock.acquire())
        except OSError as error:
            raise InputError(f"{folder}: cannot use as a folder: {error.strerror}") from None
        yield
