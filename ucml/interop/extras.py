"""Import the optional libraries."""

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
