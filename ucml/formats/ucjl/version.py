"""What differs between the versions of UnitCommitment.jl's format."""

import re
from collections.abc import Collection

import numpy as np

from ucml.arrays import Floats
from ucml.formats.ucjl.json_file import JsonObject

INVESTMENT = "Investment cost ($)"
REACTIVE = ("Minimum reactive power (MVAr)", "Maximum reactive power (MVAr)")


def is_new(file: JsonObject) -> bool:
    """Whether the file is of version 0.5."""
    parameters = file.object("Parameters")
    version = str(parameters.get("Version", "0.2"))
    if not (match := re.fullmatch(r"0\.([1-5])(\.\d+)?", version)):
        raise parameters.error("Version", f"{version[:20]} is not read; versions up to 0.5 are")
    return match[1] == "5"


def base_mva(file: JsonObject) -> float:
    return file.object("Parameters").number("Base MVA", least=1e-6)


def allow_existing(entry: JsonObject, keys: Collection[str]) -> None:
    """As `allow_only`, for equipment that could be a candidate for investment."""
    entry.allow_only((*keys, INVESTMENT))
    if (given := entry.content.get(INVESTMENT)) is None:
        return
    if entry.as_numbers(INVESTMENT, given if isinstance(given, list) else [given]).any():
        cause = "investment is not modelled; set this to 0 if it is built, or else delete the entry"
        raise entry.error(INVESTMENT, cause)


def hard_if_negative(penalty: Floats) -> Floats:
    return np.where(penalty < 0, np.inf, penalty)
