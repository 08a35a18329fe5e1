import csv
import json
import math
import threading
from pathlib import Path

import pytest
import yaml

from tests.recipes import FIVE_BUS
from ucml import progress
from ucml.cli import live_bounds
from ucml.cli.commands import day as command

FILES = [f"case={FIVE_BUS}", f"loads={FIVE_BUS.with_name('five_bus_loads.csv')}"]


def column(path, name):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def two_buses(load, **more):
    """A unit of 100 MW at 10 per MWh, behind a line of 60 MW."""
    curve = {"Production cost curve (MW)": [0, 100], "Production cost curve ($)": [0, 1000]}
    state = {"Initial status (h)": 1, "Initial power (MW)": 0}
    line = {"Source bus": "a", "Target bus": "b", "Susceptance (S)": 1}
    line |= {"Normal flow limit (MW)": 60, "Flow limit penalty ($/MW)": 200}
    instance = {
        "Parameters": {"Version": "0.4", "Time horizon (h)": len(load)},
        "Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": load}},
        "Generators": {"g": {"Bus": "a", "Type": "Thermal", **curve, **state}},
        "Transmission lines": {"l": line},
    }
    Path("day.json").write_text(json.dumps(instance | more))
    return "case=day.json"


def test_what_a_soft_day_breaks_is_said_first(ucml_command):
    reserve = {"r": {"Type": "spinning", "Amount (MW)": 5, "Shortfall penalty ($/MW)": 7}}
    said = ucml_command("day", two_buses([50, 130], Reserves=reserve), "soft=true", "out=d")
    shed, overload, short = said.splitlines()[:3]
    assert "30.0 MWh of load is shed" in shed
    assert "branch l, by 40.0 MW" in overload
    assert "r by up to 5.0 MW" in short
    facts = json.loads(Path("d/day.json").read_text())
    assert list(facts.values())[1:5] == pytest.approx([30, 0, 40, 10])  # shed, spilled, over, short
    cost = 150 * 10 + 30 * 1000 + 40 * 200 + 10 * 7
    assert (facts["cost"], facts["bound"]) == pytest.approx((cost, cost), rel=1e-4)
    assert column("d/day_buses.csv", "shed_mw") == pytest.approx([0, 0, 0, 30])
    assert column("d/day_buses.csv", "price") == pytest.approx([10, 10, 800, 1000])
    assert column("d/day_flows.csv", "overload_mw") == pytest.approx([0, 40])
    assert column("d/day_reserves.csv", "shortfall_mw") == pytest.approx([5, 5])


def test_storage_has_a_table_until_another_day_replaces_it(ucml_command):
    battery = {"Bus": "b", "Maximum level (MWh)": 50, "Initial level (MWh)": 0}
    battery |= {"Maximum charge rate (MW)": 50, "Maximum discharge rate (MW)": 50}
    battery |= {"Charge cost ($/MW)": 1, "Discharge cost ($/MW)": 1}
    case = two_buses([20, 80], **{"Storage units": {"s": battery}})
    assert "20.0 MWh charged" in ucml_command("day", case, "out=d")
    assert column("d/day_storage.csv", "level_mwh") == pytest.approx([20, 0])
    ucml_command("day", *FILES, "out=d", "overwrite=true")
    assert not Path("d/day_storage.csv").exists()


@pytest.mark.parametrize("has_schedule", [True, False])
def test_ctrl_c_writes_the_best_checked_schedule(ucml_command, has_schedule):
    def press(cost, bound):
        if math.isfinite(cost) == has_schedule:
            raise KeyboardInterrupt

    with progress.bounds_sent_to(press):
        said = ucml_command("day", *FILES, "out=d", status=1)
    assert ("best checked schedule" if has_schedule else "nothing was written") in said
    assert Path("d/day.json").exists() == has_schedule
    if has_schedule:
        assert sum(column("d/schedule.csv", "dispatch_mw")) == pytest.approx(
            sum(column("d/day_buses.csv", "load_mw"))
        )


def test_the_time_limit_counts_reading(ucml_command, monkeypatch):
    read = command.day_of

    def slowly(*arguments, **keys):
        monkeypatch.setattr("ucml.cli.clock.seconds_used", lambda: 2000.0)
        return read(*arguments, **keys)

    monkeypatch.setattr(command, "day_of", slowly)
    assert "within 1000 s, reading included" in ucml_command(
        "day", *FILES, "time_limit=1000", status=1
    )


def test_a_folder_from_before_a_key_was_added_is_the_same_run(ucml_command):
    ucml_command("day", *FILES, "out=d")
    path = Path("d/config.day.yaml")
    path.write_text(
        yaml.safe_dump({k: v for k, v in yaml.safe_load(path.read_text()).items() if k != "soft"})
    )
    assert "soft was False" in ucml_command("day", *FILES, "out=d", "soft=true", status=2)
    ucml_command("day", *FILES, "out=d")


@pytest.mark.parametrize(
    ("cost", "bound", "words"),
    [
        (math.inf, -math.inf, "no schedule yet"),
        (math.inf, 990, "no schedule yet, bound 990.00"),
        (1000, -math.inf, "cost 1,000.00"),
        (-1000, -1010, "cost -1,000.00, bound -1,010.00, gap 1.0000%"),
    ],
)
def test_bounds_in_words(cost, bound, words):
    assert live_bounds.in_words(cost, bound) == words


def test_a_solve_that_runs_on_says_once_what_is_proven(monkeypatch, capsys):
    monkeypatch.setattr(live_bounds, "_ADVICE_SECONDS", 0)
    monkeypatch.setattr(live_bounds, "_LOG_SECONDS", 0)
    drawn = threading.Semaphore(0)
    monkeypatch.setattr(live_bounds, "in_words", lambda *_: drawn.release() or "")
    with live_bounds.shown("Ctrl-C keeps it"):
        progress.report_bounds(200.0, 199.0)
        for _ in range(3):
            drawn.acquire()
    said = capsys.readouterr().err
    assert said.count("within 0.500% of the optimum already; Ctrl-C keeps it") == 1
