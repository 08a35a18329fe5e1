"""Replace several files of a folder together, so that it never holds parts of two runs."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ucml.errors import UcmlError

_under_way: ContextVar["Replacement | None"] = ContextVar("replacement", default=None)


class Replacement:
    """Finished drafts that wait for each other, and the old files that go when they come."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.drafts: dict[Path, Path] = {}  # by the file that each becomes
        self.stale: list[Path] = []

    def carry_out(self) -> None:
        """Every old file leaves before a new one comes, so even a kill cannot mix them.

        The file that was drafted last leaves first and comes last. A failure undoes every move.
        """
        stale = [path for path in self.stale if path not in self.drafts and path.is_file()]
        paths = [*reversed(self.drafts), *stale]
        aside = {path: path.with_name(f".{path.name}.old") for path in paths}
        moves = [(path, path, aside[path]) for path in paths if path.exists()]
        moves += [(path, draft, path) for path, draft in self.drafts.items()]
        if folders := [path for path in self.drafts if path.is_dir()]:
            raise UcmlError(f"{folders[0]}: cannot write: it is a folder")
        begun = []
        try:
            for path, source, target in moves:
                begun.append((source, target))
                try:
                    target.parent.mkdir(parents=True, exist_ok=True)
                    source.replace(target)
                except OSError as error:
                    raise UcmlError(f"{path}: cannot write: {error.strerror or error}") from None
        except BaseException:
            for source, target in reversed(begun):
                if not source.exists():
                    target.replace(source)
            raise
        for old in aside.values():
            with suppress(OSError):
                old.unlink()


@contextmanager
def together(folder: Path) -> Iterator[Replacement]:
    """The files written straight into this folder appear when the block ends well, or never."""
    if (outer := replacement_in(folder)) is not None:
        yield outer
        return
    replacement = Replacement(folder)
    token = _under_way.set(replacement)
    try:
        yield replacement
        replacement.carry_out()
    finally:
        _under_way.reset(token)
        for path, draft in replacement.drafts.items():
            if draft.parent == path.parent:  # one from elsewhere is its maker's to keep
                with suppress(OSError):
                    draft.unlink()


def replacement_in(folder: Path) -> Replacement | None:
    replacement = _under_way.get()
    return replacement if replacement and replacement.folder == folder else None
