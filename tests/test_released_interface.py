"""What was released keeps working. Additions are free.

released.json lists what commit 46e79b0 offers, and was made with that commit's code. A later
release adds to it; nothing in it is ever changed or removed.
"""

import inspect
import json
import shutil
from operator import attrgetter
from pathlib import Path

import pytest
import yaml

import ucml

ROOT = Path(__file__).parents[1]
RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


def parameters(function):
    """Name, kind and default, as text."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def flat(values, prefix=""):
    """A nested dict under dotted keys."""
    items = {}
    for key, value in values.items():
        is_group = isinstance(value, dict) and value
        items |= flat(value, f"{prefix}{key}.") if is_group else {prefix + key: value}
    return items


def columns(path):
    """A table's header, or the keys of a JSON file."""
    text = Path(path).read_text()
    return list(json.loads(text)) if path.endswith(".json") else text.splitlines()[0].split(",")


def test_names_attributes_and_base_classes():
    assert set(RELEASED["names"]) <= set(ucml.__all__)
    for name, attributes in RELEASED["attributes"].items():
        kind = getattr(ucml, name)
        known = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
        assert set(attributes) <= known, name
    for name, bases in RELEASED["errors"].items():
        assert set(bases) <= {base.__name__ for base in getattr(ucml, name).__mro__}


@pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")
@pytest.mark.parametrize("name", RELEASED["parts"])
def test_the_fields_of_a_days_parts(name):
    part = attrgetter(name)(ucml.load_day(ROOT / "tests/stored/rolling_v1/two_days.json"))
    part = part[0] if name == "reserves" else part
    assert [field for field in RELEASED["parts"][name] if not hasattr(part, field)] == []


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_call_means_the_same(name):
    function = ucml
    for part in name.split("."):
        function = getattr(function, part)
    was, now = RELEASED["signatures"][name], parameters(function)
    by_name = {parameter[0]: parameter for parameter in now}
    for place, (key, kind, default) in enumerate(was):
        assert key in by_name
        assert default is None or by_name[key][2] == default, key
        if kind == "POSITIONAL_OR_KEYWORD":
            assert now[place][:2] == [key, kind]
    required = {key for key, kind, default in now if default is None and "VAR" not in kind}
    assert required <= {key for key, _, _ in was}


@pytest.mark.parametrize("line", RELEASED["keys"])
def test_a_commands_keys_and_defaults(ucml_command, line):
    now = flat(yaml.safe_load(ucml_command(*line.split(), "--cfg")))
    was = RELEASED["keys"][line]
    assert {key: now.get(key, "gone") for key in was} == was


@pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in ("study", "bench-day")))
        for name in RELEASED["outputs"]
    ],
)
def test_output_files_and_their_columns(ucml_command, name):
    released = RELEASED["outputs"][name]
    for folder in ("data", "tests"):
        Path(folder).symlink_to(ROOT / folder)
    for folder, source in released.get("copies", {}).items():
        shutil.copytree(source, folder)
    for line in released["commands"]:
        ucml_command(*line.split())
    assert [path for path in released["files"] if not Path(path).is_file()] == []
    for path, was in released["columns"].items():
        now = columns(path)
        if path.endswith(".json"):
            assert set(was) <= set(now), path
        else:
            assert now[: len(was)] == was, path  # new columns go last
