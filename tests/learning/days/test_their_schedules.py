"""A user runs a dear unit in the third and fourth hour, by a rule that the days do not hold."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ucml
from tests import recipes
from tests.days import line, thermal
from tests.solvers import optimum_of_file
from ucml.cli.main import main
from ucml.learning.days.hourly_statuses import HOURS, LEVELS, votes_from
from ucml.learning.days.their_cost import CostModel
from ucml.learning.settings import Training

pytestmark = pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")
RULE_COST = 2 * 10 * (90 - 30)  # two hours at its minimum, in place of the local unit
QUICK = ("regressor.epochs=2", "workers=1")


def write_day(path, peak):
    """Line ac lets the cheap unit send 90 MW, and the local one gives the rest."""
    on = {"Initial status (h)": 5, "Initial power (MW)": 50}
    load = [peak - 5, peak, peak + 5, peak + 5, peak, peak - 5]
    lines = {"ab": line("a", "b"), "bc": line("b", "c")}
    content = {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 6},
        "Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": 0}, "c": {"Load (MW)": load}},
        "Generators": {
            "cheap": thermal("a", [20, 200], [200, 2000], **on),
            "local": thermal("c", [10, 100], [300, 3000], **{"Must run?": True}, **on),
            "dear": thermal("c", [10, 20], [900, 1800]),
        },
        "Transmission lines": lines | {"ac": line("a", "c", **{"Normal flow limit (MW)": 60})},
    }
    path.write_text(json.dumps(content))
    return ucml.load_day(path)


def ruled(day):
    return day.with_constraint("voltage", on={"dear": 1}, lower=1, periods=[2, 3])


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    folder = tmp_path_factory.mktemp("theirs")
    for part in ("days", "schedules"):
        (folder / part).mkdir()
    for k in range(1, 10):
        day = write_day(folder / f"days/2030-01-0{k}.json", 125 + 3 * (k * 4 % 9))
        schedule = ucml.solve_day(ruled(day), mip_gap=0).to_frame()
        schedule.to_csv(folder / f"schedules/2030-01-0{k}.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def run(past):
    keys = [f"days={past / 'days'}", f"schedules={past / 'schedules'}", *QUICK]
    assert main(["run", *keys, "evaluation.seconds=1e9", f"out={past / 'run'}"]) == 0
    return past / "run"


@pytest.fixture
def screener(run):
    return ucml.Screener.load(run / "model")


@pytest.fixture
def day(tmp_path):
    return write_day(tmp_path / "tomorrow.json", 135)


def test_the_rule_and_its_cost_are_learned(screener, day):
    cuts, own = screener.predict(day), 6 * (90 * 10 + 45 * 30)
    assert cuts.commitment[:, 2].tolist() == [0, 0, 1, 1, 0, 0]
    assert cuts.bound <= own + 1e-6
    assert own + RULE_COST <= cuts.cost_bound <= 1.01 * (own + RULE_COST)
    assert screener.solve(day).cost == pytest.approx(own, rel=1e-4)
    assert screener.solve(day, fix_units=True).cost == pytest.approx(own + RULE_COST)


@pytest.mark.parametrize(
    ("keys", "has_bound", "predicts"),
    [
        ({}, True, False),
        ({"cuts": "cost"}, True, False),
        ({"cuts": "commitment"}, False, True),
        ({"fix_units": True}, True, True),
        ({"cuts": "none"}, False, False),
    ],
)
def test_each_scheme_keeps_their_optimum(screener, day, tmp_path, keys, has_bound, predicts):
    screening, theirs = screener.screen(day, **keys), ucml.solve_day(ruled(day), mip_gap=0)
    assert (screening.cost_bound is not None) == has_bound
    assert ("predicted" in set(screening.commitment_frame().basis)) == predicts
    assert (screening.guarantee == "exact") == (keys == {"cuts": "none"})
    assert not (screening.commitment == 1 - theirs.commitment).any()
    for lazy in (False, True):
        ucml.write_model(day, screening, tmp_path / "day.lp", lazy=lazy)
        cost = optimum_of_file(tmp_path / "day.lp")[0]
        assert cost == pytest.approx(theirs.cost - RULE_COST * (not predicts))


def test_fix_units_needs_the_commitment_cut(screener, day):
    with pytest.raises(ucml.InputError, match="cuts=cost leaves out"):
        screener.screen(day, "cost", fix_units=True)


def test_a_unit_that_cannot_start_in_time_is_released(screener, day):
    resting = replace(day.rules, min_down=np.array([1, 1, 4]), initial_periods=np.array([5, 5, -1]))
    screening = screener.screen(replace(day, rules=resting), fix_units=True)
    assert screening.commitment[2, 2] != 1 and screening.start[:3, 2].tolist() == [0, 0, 0]


def test_the_command_takes_the_same_keys(run, day, ucml_command):
    keys = "case=tomorrow.json", f"model={run / 'model'}"
    assert "are predicted" in ucml_command("screen", *keys, "fix_units=true", "out=s7")
    assert "3,dear,1,predicted" in Path("s7/statuses.csv").read_text().splitlines()
    assert "on(dear,3) 1.0" in Path("s7/reduced.start.sol").read_text().splitlines()
    assert "(exact" in ucml_command("screen", *keys, "cuts=none", "out=none")
    assert "needs model=" in ucml_command("screen", keys[0], "fix_units=true", status=2)


def test_the_evaluation_leads_with_their_solver(run):
    ways = json.loads((run / "evaluation.json").read_text())["their_solver"]["ways"]
    assert (ways["model"]["holds"], ways["model"]["wrong"]) == (1, 0)
    assert (ways["no_model"]["holds"], ways["no_model"]["wrong"]) == (0, 2)
    assert "with cuts and no model" in (run / "report.html").read_text().partition("<h2>")[0]


def test_what_does_not_match_is_said_at_each_step(past, day, ucml_command):
    shutil.copytree(past / "schedules", "edited")
    files = sorted(Path("edited").iterdir())
    files[0].write_text(files[0].read_text().replace("1,local,c,1,", "1,local,c,0,"))
    files[1].write_text("".join(files[1].read_text().splitlines(True)[:-3]))
    files[2].write_text(files[2].read_text() + "1,wind,a,1,0,0\n")
    Path("edited/day_costs.csv").write_text("day,cost\n2030-01-04,100\n")
    keys = f"days={past / 'days'}", "workers=1", "out=r"
    said = ucml_command("generate", *keys, "schedules=edited", status=3)
    for words in (
        "2030-01-01: it breaks a rule of the day: period 1: unit local is off but",
        "2030-01-02: its schedule lacks the periods 6",
        "2030-01-03: units that the day lacks are ignored: wind",
        "2030-01-04: it costs 100, below the proven bound",
        "guarantee does not apply",
    ):
        assert words in said
    other = f"schedules={past / 'schedules'}"
    assert "not made from the schedules" in ucml_command("train", *keys, other, status=2)
    ucml_command(
        "train", *QUICK, "classifier.estimator=sklearn.tree.DecisionTreeClassifier", "out=r"
    )
    ucml_command("calibrate", "out=r")
    with pytest.warns(ucml.UcmlWarning, match="2 schedules that this model learned from broke"):
        ucml.Screener.load("r/model").screen(day, fix_units=True)


def test_votes_go_by_the_hour_and_stop_where_nothing_was_seen():
    counts = np.zeros((3, HOURS, LEVELS, 2))
    counts[0, :, 0, 0] = counts[1, :, -1, 1] = 900  # one unit never pays, and one always does
    counts[2, :12, 0, 0] = counts[2, 12:, 0, 1] = 20  # the third never pays, but runs after noon
    counts[2, 12, 0, 0] = 1
    votes = votes_from(counts, 14, Training(recipes.REGRESSOR, recipes.CLASSIFIER, 0))
    assert votes[2, 10:15, 0].tolist() == [0, 0, -1, 1, 1]
    assert votes[0, 0, [0, LEVELS // 2, -1]].tolist() == [0, -1, 1]


def test_epsilon_covers_as_often_as_it_says():
    """With normal errors, and three calibration days beside twelve of training."""
    random, covered = np.random.default_rng(0), []
    for errors in random.normal(0, 1e-3, (2000, 16)):
        model = CostModel(None, {"errors": errors[:12]})
        covered.append(errors[15] <= model.epsilon(errors[12:15], recipes.CALIBRATION))
    assert np.mean(covered) == pytest.approx(0.98, abs=0.01)


def test_a_dataset_of_their_schedules_opens_with_their_labels(run):
    data = ucml.load_dataset(run)
    solution = data.test[0].solution
    assert "dispatch" in data.lacks and solution.commitment[:, 2].tolist() == [0, 0, 1, 1, 0, 0]
    scores = ucml.evaluate(lambda _: ucml.Cuts(commitment=solution.commitment), data.test[:1])
    assert scores.feasible.all() and solution.cost - scores.cost[0] == pytest.approx(RULE_COST)
