"""The decorator that compiles a function with numba, and where the result is kept."""

import hashlib
import re
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.types import unliteral
from platformdirs import user_cache_path

from ucml.collector import collector_paused
from ucml.version import VERSION

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums vectorise; infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": True,  # stated, or a function would take it over from its first caller
}
_PACKAGE = Path(__file__).parent


def compiled(function: Function) -> Function:
    """Mark a function as ``@compiled``. It runs without the GIL, so threads can split the work."""
    kernel = numba.njit(nogil=True, **_OPTIONS)(function)
    kernel.compile = collector_paused()(kernel.compile)
    if (root := cache_root()) is not None:
        theirs = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(root / _cache_name(function.__module__))
        try:
            with suppress(RuntimeError):  # numba found no folder that it can write
                kernel._cache = _Cache(function)
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(Function, kernel)


def compiled_part(function: Function) -> Function:
    """For a function that only compiled code calls. With no way in from Python it builds faster."""
    return _callee(function)


def compiled_inner(function: Function) -> Function:
    """A `compiled_part` that makes and returns no array, and so can skip counting references.

    Counting costs two atomic operations per call for each array in its arguments.
    """
    return _callee(function, _nrt=False)


def compiled_inline(function: Function) -> Function:
    """A small `compiled_inner` in a hot loop. Passing its arrays would outweigh its work."""
    return _callee(function, _nrt=False, forceinline=True)


def _callee(function: Function, **options: Any) -> Function:
    """numba would compile it again for each constant that it is called with."""
    callee = numba.njit(no_cpython_wrapper=True, **_OPTIONS | options)(function)
    typed = callee.get_call_template
    callee.get_call_template = lambda given, named: typed([*map(unliteral, given)], named)
    return cast(Function, callee)


def on_first_compile(action: Callable[[], None]) -> AbstractContextManager[None]:
    """Calls the action once, when the block first needs a kernel that the cache lacks."""
    return event.install_listener("numba:compile", _FirstCompile(action))


class _FirstCompile(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action, self._is_due = action, True

    def on_start(self, _: Any) -> None:
        if self._is_due:
            self._is_due = False
            self._action()

    def on_end(self, _: Any) -> None:
        pass


@cache
def cache_root() -> Path | None:
    """The first folder that can be written, or None if each process has to compile for itself.

    The folder for temporary files is not tried, because others could plant code there.
    """
    folders = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    for folder in (*folders, _PACKAGE / "__pycache__", user_cache_path("ucml", appauthor=False)):
        if folder.parts[0] == "~":  # a user with no home
            continue
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class _Cache(FunctionCache):
    """A damaged file or a full disk costs a compile, and not the user's run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _cache_name(module: str) -> str:
    """Named after ucml's version, the options here, and all the kernels that this module can call.

    numba checks only a function's own file, and would go on using a stale copy of what it calls.
    """
    digest = hashlib.sha256(
        b"".join([Path(__file__).read_bytes(), *sorted(_kernel_sources(module))])
    )
    return f"numba-{VERSION}-{digest.hexdigest()[:16]}"


@cache
def _kernel_sources(module: str) -> frozenset[bytes]:
    """The text of this module and of all that it imports, as far as they hold compiled code."""
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    if module == __name__ or not path.is_file() or b"@compiled" not in (text := path.read_bytes()):
        return frozenset()
    imported = []
    for source, names in re.findall(r"^from (ucml[\w.]*) import (\([^)]*|.*)", text.decode(), re.M):
        imported += [source, *(f"{source}.{name}" for name in re.findall(r"\w+", names))]
    return frozenset([text]).union(*map(_kernel_sources, imported))
