"""The decorator that compiles a function with numba and caches it on disk."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums vectorise; infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


_PACKAGE = Path(__file__).parent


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


def _cache_folder(module: str) -> str:
    """A folder named after all the compiled source that this module can call.

    numba checks only a function's own file, and would go on using a stale copy of what it calls.
    """
    digest = hashlib.sha256(b"".join(sorted(_kernel_sources(module))))
    parent = Path(numba.config.CACHE_DIR or _PACKAGE / "__pycache__")
    return str(parent / f"numba-{digest.hexdigest()[:16]}")


def compiled(function: Function) -> Function:
    """Mark a function as ``@compiled``. It runs without the GIL, so threads can share the work."""
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder(function.__module__)
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = theirs


def compiled_part(function: Function) -> Function:
    """For a function that only compiled code calls. With no way in from Python it builds faster."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))
