"""Import the optional libraries."""

import sys
from importlib import import_module
from types import ModuleType

from ucml.errors import UcmlError


class MissingExtraError(UcmlError, ImportError):
    """An optional library is not installed; the message says how to get it."""


def require(library: str) -> ModuleType:
    """The library, which ucml's extra of the same name installs."""
    try:
        return import_module(library)
    except ImportError as error:
        raise MissingExtraError(
            f"{library} cannot be imported ({error}); install ucml with its extra: "
            f'pip install "ucml[{library}]"'
        ) from error


def is_pypsa_network(source: object) -> bool:
    """Whether this is a PyPSA network, without importing PyPSA: if it is, the caller has."""
    return isinstance(source, getattr(sys.modules.get("pypsa"), "Network", ()))


def release(library: str) -> tuple[int, int]:
    """The major and minor version of the installed library."""
    major, minor = require(library).__version__.split(".")[:2]
    return int(major), int(minor)
