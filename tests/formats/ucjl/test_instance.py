import copy
import gzip
import json
import random
import re

import pytest

import ucml

CHEAP, AC = ("Generators", "cheap"), ("Transmission lines", "ac")


def put(instance, path, value):
    for key in path[:-1]:
        instance = instance.setdefault(key, {}) if isinstance(instance, dict) else instance[key]
    instance[path[-1]] = value


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("Storage units", "s"), {"Bus": "a"}, "s, 'Maximum level (MWh)': this is missing"),
        (("Reserves", "r"), {"Type": "flexiramp"}, "r, 'Type': 'flexiramp' is not modelled"),
        (("Reserves", "Up-flexiramp (MW)"), 5, "'Up-flexiramp (MW)': this is not modelled"),
        (("Parameters", "Scenario weight"), 0.5, "scenarios are not modelled"),
        (("Parameters", "Version"), "0.6", "0.6 is not read"),
        (("Parameters", "Time step (min)"), 25, "25 does not divide 60"),
        (("Interfaces",), {"north": {}}, "'Interfaces': this needs the 'Version' 0.5"),
        (("Contingencies", "c", "Affected lines"), ["ab", "bc"], "several lines at once"),
        (("Contingencies", "c", "Affected lines"), ["xy"], "'xy' is not a name in 'Transm"),
        (("Contingencies", "c", "Affected generators"), ["dear"], "outage of a generator"),
        (("Buses", "c", "Load (MW)"), [1, 2], "Buses, c, 'Load (MW)': has 2 values for 3 periods"),
        (("Buses", "c", "Load (MW)"), "60", "the text '60' is not a finite number"),
        ((*CHEAP, "Maximum daily starts"), 2, "'Maximum daily starts': this is not modelled"),
        ((*CHEAP, "Ramp-up limit (MW)"), 2, "did you mean 'Ramp up limit (MW)'?"),
        ((*CHEAP, "Bus"), "z", "cheap, 'Bus': the text 'z' is not a name in 'Buses'"),
        ((*CHEAP, "Initial power (MW)"), 30, "says that the unit is off"),
        ((*CHEAP, "Production cost curve (MW)"), [200, 20], "must not decrease"),
        ((*AC, "Normal flow limit (MW)"), [5, -6, 5], "must be at least 0, not -6"),
        ((*AC, "Susceptance (S)"), 0, "must not be zero"),
    ],
)
def test_refusals_name_the_file_the_place_and_the_cause(instance, read, path, value, words):
    put(instance, path, value)
    with pytest.raises(ucml.InputError, match=r"day\.json, .*" + re.escape(words)):
        read(instance)


def test_a_curve_may_be_bent_by_rounding_alone(instance, read):
    cheap = instance["Generators"]["cheap"]
    cheap |= {"Production cost curve (MW)": [0, 1, 2], "Production cost curve ($)": [0, 10, 19.99]}
    assert read(instance).curve_cost[0, 0] == pytest.approx([0, 10, 20])
    cheap["Production cost curve ($)"] = [0, 10, 19]
    with pytest.raises(ucml.InputError, match="not convex"):
        read(instance)


def test_hours_become_periods_and_ramps_stay_per_period(instance, read):
    instance["Parameters"] = {"Time horizon (min)": 90, "Time step (min)": 30}
    instance["Generators"]["cheap"] |= {"Minimum uptime (h)": 1.5, "Ramp up limit (MW)": 9}
    rules = read(instance).rules
    assert (rules.min_up[0], rules.min_down[0], rules.initial_periods[0]) == (3, 2, -20)
    assert rules.ramp_up[0] == 9


def test_the_unnamed_reserve_of_old_versions(instance, read):
    instance["Parameters"] = {"Time (h)": 3}
    instance["Reserves"] = {"Spinning (MW)": [1, 2, 3]}
    instance["Generators"]["dear"]["Provides spinning reserves?"] = [True, False, False]
    (reserve,) = read(instance).reserves
    assert reserve.amount.tolist() == [1, 2, 3]
    assert reserve.eligible.T.tolist() == [[True] * 3, [True, False, False]]


def test_a_missing_initial_state_is_free(instance, read, solved):
    unknown = {"Initial status (h)": None, "Initial power (MW)": None}
    instance["Generators"]["cheap"] |= {**unknown, "Startup costs ($)": [999]}
    with pytest.warns(ucml.UcmlWarning, match="units cheap have no initial state"):
        assert solved(read(instance)).cost == pytest.approx(2400)


def test_the_text_of_a_file(instance, tmp_path):
    text, path = json.dumps(instance), tmp_path / "day.json.gz"
    for data in (gzip.compress(text.encode()), text.encode("utf-16"), (text + "\n}\n").encode()):
        path.write_bytes(data)
        assert ucml.load_day(path).load[:, 2].tolist() == [60, 120, 60]
    for data, words in [
        (gzip.compress(text.encode())[:-20], "not a readable gzip"),
        (text.replace('"dear"', '"cheap"').encode(), "'cheap' comes twice"),
        ((text + "\n" + text).encode(), "line 1, column .*more follows"),
        (b"// winter\n" + text.encode(), "line 1, column 1: .*a comment"),
        (text[:-1].encode() + b",}", "comma"),
        (text[:-1].encode(), "cut short"),
        (b"[" * 100_000, "not usable JSON"),
    ]:
        path.write_bytes(data)
        with pytest.raises(ucml.InputError, match=words):
            ucml.load_day(path)


def places(value, path=()):
    children = value.items() if isinstance(value, dict) else []
    for key, child in enumerate(value) if isinstance(value, list) else children:
        yield (*path, key)
        yield from places(child, (*path, key))


@pytest.mark.filterwarnings("ignore::ucml.errors.UcmlWarning")
def test_only_input_errors_come_out_of_damaged_files(instance, tmp_path):
    instance["Reserves"] = {"r": {"Type": "spinning", "Amount (MW)": 5}}
    instance["Contingencies"] = {"c": {"Affected lines": ["ab"]}}
    instance["Price-sensitive loads"] = {"p": {"Bus": "b", "Revenue ($/MW)": 9, "Demand (MW)": 4}}
    wind = {"Bus": "b", "Type": "Profiled", "Cost ($/MW)": 1, "Maximum power (MW)": [1, 2, 3]}
    instance["Generators"]["wind"] = wind
    instance["Generators"]["dear"] |= {
        "Reserve eligibility": ["r"],
        "Startup delays (h)": [1, 3],
        "Startup costs ($)": [5, 6],
        "Commitment status": [None, True, None],
        "Minimum uptime (h)": 2,
        "Ramp up limit (MW)": 50,
    }
    odd = [None, True, 0, -1, -5, 0.5, 1e11, 1e-300, 10**400, float("nan"), "", "a", "ab", "r"]
    odd += [[], {}, [[]], [None], [1, 2, 3], [[1, 2, 3]], {"a": {}}, "\ud800"]
    rng, path, everywhere = random.Random(0), tmp_path / "day.json", list(places(instance))
    statuses = []
    for trial in range(600):
        damaged = copy.deepcopy(instance)
        put(damaged, rng.choice(everywhere), rng.choice(odd))
        data = bytearray(json.dumps(damaged).encode())
        if trial % 4 == 0:
            data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data)
        try:
            statuses.append(ucml.solve_day(ucml.load_day(path)).status)
        except ucml.InputError as error:
            assert "day" in str(error)
    assert 30 < statuses.count("optimal") < 300


def test_keys_that_describe_the_file_are_skipped(instance, read):
    instance |= {"LICENSE": "CC BY", "SOURCE": "a paper", "_comment": ["anything"]}
    instance["Generators"]["cheap"]["Notes"] = "overhauled"
    assert read(instance).grid.unit_ids.tolist() == ["cheap", "dear"]


@pytest.mark.parametrize(
    ("step", "off_for", "least", "waits"),
    [
        (60, 1.5, 2, 1),
        (60, 0.5, 1, 1),
        (60, 2.5, 2.2, 0),
        (60, 1, 2.5, 2),
        (5, 0.0833, 0.25, 2),
        (20, 0.33, 0.67, 1),
    ],
)
def test_part_hours_keep_a_unit_off_for_whole_periods(
    instance, read, solved, step, off_for, least, waits
):
    instance["Parameters"] = {"Time horizon (min)": 3 * step, "Time step (min)": step}
    instance["Generators"]["cheap"] |= {
        "Initial status (h)": -off_for,
        "Minimum downtime (h)": least,
    }
    assert solved(read(instance)).commitment[:, 0].tolist() == [0] * waits + [1] * (3 - waits)


def test_penalties_have_the_formats_defaults(instance, read):
    instance["Transmission lines"]["ac"]["Flow limit penalty ($/MW)"] = [1, 2, 3]
    spinning = {"Type": "spinning", "Amount (MW)": 1}
    instance["Reserves"] = {"hard": spinning, "soft": {**spinning, "Shortfall penalty ($/MW)": 7}}
    day = read(instance, soft=True)
    assert day.penalties.shed.tolist() == [1000] * 3
    assert day.penalties.overload.T.tolist() == [[5000] * 3, [5000] * 3, [1, 2, 3]]
    assert [reserve.penalty for reserve in day.reserves] == [float("inf"), 7]
