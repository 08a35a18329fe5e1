"""Compose a command's config with Hydra, and turn it into typed settings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, make_dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from ucml.cli.arguments import Arguments
from ucml.cli.own_classes import LIGHTNING, PREDICTORS, is_open
from ucml.cli.schema import SCHEMAS
from ucml.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# In a wheel conf/ is inside the package, and in a checkout beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_NAMES_A_CLASS = r"(regressor|classifier)(\._target_|\.estimator)?|experiment|hydra\.searchpath"


@contextmanager
def composer(config: str, arguments: Arguments) -> Iterator[Any]:
    """Hydra, set up on ``conf/``. Its errors come out in plain words."""
    # A schema is slow to store, and only a config of the user's can draw on another command's.
    is_open_ended = any(key.startswith("hydra") for key in arguments.keys)
    for name in SCHEMAS if is_open_ended else [config]:
        ConfigStore.instance().store(f"{name}_schema", _opened(SCHEMAS[name]))
    try:
        with hydra.initialize_config_dir(str(CONF), job_name="ucml", version_base="1.3"):
            instance: Any = GlobalHydra.instance().hydra
            if arguments.config_name is not None:  # hydra.searchpath finds no primary config
                path = instance.config_loader.get_search_path()
                path.prepend("user", f"file://{arguments.config_dirs[-1]}")
                instance.config_loader.repository.initialize_sources(path)
            yield instance
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        raise InputError(arguments.restore(_in_plain_words(error))) from None


def require_known_keys(command: str, config: str, keys: list[str]) -> None:
    known = list(_keys(SCHEMAS[config])) + ["experiment"] * (config == "pipeline")
    known += [f"{group}._target_" for group in PREDICTORS if group in known]
    may_name_class = any(re.fullmatch(_NAMES_A_CLASS, key) for key in keys)
    for key in keys:
        group = key.partition(".")[0]
        is_argument = is_open(key) and (may_name_class or group in LIGHTNING or ".params." in key)
        if not (key in known or re.match(r"hydra[./]", key) or (is_argument and group in known)):
            near = [k for k in known if k.endswith(f".{key}")] or get_close_matches(key, known, 2)
            hint = f"did you mean {' or '.join(near)}?" if near else f"see ucml {command} --help"
            raise InputError(f"ucml {command} has no key {key!r}; {hint}")


def resolved(config: DictConfig, arguments: Arguments) -> dict[str, Any]:
    ours = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return arguments.restore(OmegaConf.to_container(ours, resolve=True, throw_on_missing=True))


def defaults(name: str) -> dict[str, Any]:
    with composer(name, Arguments()) as instance:
        return resolved(instance.compose_config(name, [], RunMode.RUN), Arguments())


def typed(schema: Any, values: dict[str, Any]) -> Any:
    """An instance of the dataclass, whose parts check their own values."""
    kinds = {field.name: field.type for field in fields(schema)}
    if unknown := values.keys() - kinds.keys():
        raise InputError(f"the config has no key {min(unknown)!r}")
    if missing := kinds.keys() - values.keys():
        raise InputError(f"the key {min(missing)!r} cannot be removed")
    return schema(
        **{k: typed(kinds[k], v) if is_dataclass(kinds[k]) else v for k, v in values.items()}
    )


def _opened(schema: type) -> Any:
    """The schema for Hydra, in which a predictor takes any key, for the user's own class."""
    groups = [(field.name, Any) for field in fields(schema) if field.name in PREDICTORS]
    return (
        OmegaConf.structured(make_dataclass(schema.__name__, groups, bases=(schema,)))
        if groups
        else schema
    )


def _keys(schema: Any, prefix: str = "") -> Iterator[str]:
    for field in fields(schema):
        yield prefix + field.name
        if is_dataclass(field.type):
            yield from _keys(field.type, f"{prefix}{field.name}.")


def _in_plain_words(error: BaseException) -> str:
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if (group, name) == ("hydra/sweeper", "optuna"):
            return "hydra/sweeper=optuna needs the optuna extra: pip install 'ucml[optuna]'"
        return f"{group}={name} does not exist; choose from {', '.join(error.options)}"
    if "Ambiguous value" in str(error):
        return f"{str(error).splitlines()[0]}: write a list as [a,b], or add --multirun to sweep"
    if override := getattr(error, "override", None):
        return f"cannot read {override}: put quotes around a value with spaces or punctuation"
    lines = [str(e).strip().splitlines() for e in (error, error.__cause__) if str(e or "").strip()]
    key = getattr(error, "full_key", None)
    return ": ".join(dict.fromkeys([*[str(key)] * bool(key), *(text[0] for text in lines)]))
