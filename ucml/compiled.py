"""The decorator that compiles a function with numba and caches it on disk."""

import hashlib
from collections.abc import Callable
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


def _cache_folder() -> str:
    """A folder named after all compiled source.

    numba checks only a function's own file, and would go on using a stale copy of what it calls.
    """
    package = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"@compiled" in text))
    parent = Path(numba.config.CACHE_DIR or package / "__pycache__")
    return str(parent / f"numba-{digest.hexdigest()[:16]}")


_CACHE_FOLDER = _cache_folder()


def compiled(function: Function) -> Function:
    """Mark a function as ``@compiled``. It runs without the GIL, so threads can share the work."""
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = theirs


def compiled_part(function: Function) -> Function:
    """For a function that only compiled code calls. With no way in from Python it builds faster."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))
