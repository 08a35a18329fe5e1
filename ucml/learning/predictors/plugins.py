"""Users' own classes: found by name, built from a config, and run only if trusted."""

import inspect
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from ucml.errors import InputError, UcmlError


def named(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    try:
        return getattr(import_module(module), attribute)
    except Exception as error:  # the user's file may fail in any way
        raise InputError(f"{name} cannot be imported: {error}") from None


def class_named(name: str) -> type:
    if not isinstance(kind := named(name), type):
        raise InputError(f"{name} is not a class")
    return kind


def is_network(name: str) -> bool:
    """A torch module with no ``fit`` of its own. Told without importing torch, which is slow."""
    kind = class_named(name)
    is_module = any(base.__module__ == "torch.nn.modules.module" for base in kind.__mro__)
    return is_module and not (hasattr(kind, "fit") and hasattr(kind, "predict"))


def build(spec: Any, **offered: Any) -> Any:
    """What a config describes, by Hydra's ``_target_``, ``_args_`` and ``_partial_``.

    The target also gets those of ``offered`` that it has a parameter for and the config lacks.
    Hydra's own `instantiate` is not used, so that loading a model needs no Hydra.
    """
    if isinstance(spec, list):
        return [build(item) for item in spec]
    if not isinstance(spec, dict):
        return spec
    arguments = {key: build(value) for key, value in spec.items()}
    if (name := arguments.pop("_target_", None)) is None:
        return arguments
    target, is_partial = named(str(name)), arguments.pop("_partial_", False)
    arguments.pop("_convert_", None)  # the values are plain lists and dicts already
    with blamed_on(name):
        taken = inspect.signature(target).parameters if offered else {}
        arguments = {key: value for key, value in offered.items() if key in taken} | arguments
        made = partial(target, *arguments.pop("_args_", ()), **arguments)
        return made if is_partial else made()


@contextmanager
def blamed_on(name: object) -> Iterator[None]:
    """A fault in a user's class or its arguments is bad input."""
    try:
        yield
    except (UcmlError, OSError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{name}: {type(error).__name__}: {error}") from error


def require_trusted(name: str, trusted: Collection[str], where: object) -> None:
    """A stored name must not choose code to run, unless it is scikit-learn's or a torch layer."""
    if name not in trusted and not is_standard(name):
        raise InputError(
            f"{where}: loading this model would run {name}, which is not part of scikit-learn "
            f"or torch.nn. If that is your own code, pass trust=[{name}]"
        )


def is_standard(name: str) -> bool:
    module = name.rpartition(".")[0]
    if module == "torch.nn":
        return is_network(name)
    if not module.startswith("sklearn."):
        return False
    import sklearn
    from sklearn.base import BaseEstimator

    is_public = module.removeprefix("sklearn.") in sklearn.__all__
    return is_public and issubclass(class_named(name), BaseEstimator)
