"""The keys by which a user names their own classes, in the way that Hydra's users write them."""

import inspect
import sys
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ucml.errors import InputError
from ucml.learning.predictors import plugins
from ucml.learning.settings import ClassifierSettings, Lightning, RegressorSettings

PREDICTORS: dict[str, Any] = {"regressor": RegressorSettings, "classifier": ClassifierSettings}
LIGHTNING = tuple(field.name for field in fields(Lightning))
_OF_NETWORKS = ("hidden", "epochs", "patience", "batch_size", "learning_rate")


def own_keys(group: str) -> list[str]:
    return ["_target_", *(field.name for field in fields(PREDICTORS[group]))]


def is_open(key: str) -> bool:
    """Whether the key is an argument of a class, and so cannot be known beforehand."""
    group, _, name = key.partition(".")
    if group in PREDICTORS and name:
        return name.startswith("params") or name not in own_keys(group)
    return group in LIGHTNING and bool(name)


def with_arguments_gathered(values: dict[str, Any]) -> dict[str, Any]:
    """``_target_`` becomes ``estimator``, and the keys beside it that are not ours ``params``."""
    values = dict(values)
    for group in PREDICTORS.keys() & values.keys():
        if not isinstance(values[group], dict):
            raise InputError(f"{group} must be the name of one of its configs")
        ours = {key: value for key, value in values[group].items() if key in own_keys(group)}
        theirs = {key: value for key, value in values[group].items() if key not in ours}
        if (target := ours.pop("_target_", None)) is not None:
            if ours.get("estimator") not in (None, target):
                raise InputError(f"{group}._target_ and {group}.estimator name different classes")
            ours["estimator"] = target
        if theirs and ours.get("estimator") is None:
            key = min(theirs)
            near = " or ".join(f"{group}.{k}" for k in get_close_matches(key, own_keys(group), 2))
            hint = f"did you mean {near}?" if near else f"a class's arguments need {group}._target_"
            raise InputError(f"there is no key '{group}.{key}'; {hint}")
        if theirs and isinstance(ours.get("params"), dict):
            ours["params"] = theirs | ours["params"]
        values[group] = ours
    return values


def shadowed_arguments(settings: RegressorSettings) -> list[str]:
    """Keys of our training loop that the user's estimator has too, and does not get from them."""
    if settings.estimator is None or plugins.is_network(settings.estimator):
        return []
    taken = inspect.signature(plugins.class_named(settings.estimator)).parameters
    return [key for key in _OF_NETWORKS if key in taken and key not in settings.params]


def look_for_code(values: dict[str, Any], config_dirs: list[str]) -> None:
    """Let the user's modules be found here, and in or beside their folder of configs.

    These come last, so that no file there can stand in for an installed package.
    """
    if values.get("trust") or "regressor" in values:
        folders = [Path(folder) for folder in config_dirs]
        places = map(str, [Path.cwd(), *folders, *(folder.parent for folder in folders)])
        sys.path += [place for place in places if place not in sys.path]
