"""Users' own estimators.

A fitted estimator could only be stored as a pickle. So a model stores the class's name, its
arguments and its training data, and fits it again when it is loaded.
"""

import warnings
from collections.abc import Collection
from importlib import import_module
from typing import Any

import numpy as np

from ucml.errors import InputError


def fitted(name: str, params: dict[str, Any], seed: int, x: np.ndarray, y: np.ndarray) -> Any:
    kind = class_named(name)
    if not all(hasattr(kind, method) for method in ("fit", "predict")):
        raise InputError(f"estimator {name} is not a class with fit and predict")
    try:
        estimator = kind(**params)
        if getattr(estimator, "random_state", 0) is None:
            estimator.random_state = seed
        with warnings.catch_warnings(action="ignore"):
            estimator.fit(x, y)
            estimator.predict(x[:1])  # some arguments are only found wanting here
    except (TypeError, ValueError) as error:
        raise InputError(f"estimator {name}: {error}") from None
    return estimator


def require_trusted(name: str | None, trusted: Collection[str], where: object) -> None:
    """A stored name must not choose code to run, unless it is a scikit-learn estimator's."""
    if name is None or name in trusted:
        return
    import sklearn
    from sklearn.base import BaseEstimator

    package, _, rest = name.partition(".")
    is_public = package == "sklearn" and rest.rpartition(".")[0] in sklearn.__all__
    if not (is_public and issubclass(class_named(name), BaseEstimator)):
        raise InputError(
            f"{where}: loading this model would run {name}, which is not part of scikit-learn. "
            f"If that is your own code, pass trust=[{name}]"
        )


def class_named(name: str) -> type:
    module, _, attribute = name.rpartition(".")
    try:
        kind = getattr(import_module(module), attribute)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"estimator {name} cannot be imported: {error}") from None
    if not isinstance(kind, type):
        raise InputError(f"estimator {name} is not a class")
    return kind
