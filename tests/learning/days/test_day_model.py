import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ucml
from tests import recipes
from tests.days import thermal
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.generate import generate
from ucml.learning.days.calibration import tail_allowance
from ucml.learning.days.examples import examples
from ucml.learning.days.forecast import Forecast
from ucml.learning.days.history import read_history
from ucml.learning.days.merit_order import merit_order
from ucml.learning.days.statuses import LEVELS, StatusModel
from ucml.learning.model import Model, calibrate, train
from ucml.learning.settings import Training
from ucml.parallel import Workers

STORED = Path(__file__).parents[2] / "stored"
GAP = 1e-4


@pytest.fixture
def screener(days_run):
    return ucml.Screener.load(days_run / "model")


def optimum(day):
    """By a MILP on every limit, which uses no prices."""
    return ucml.solve_day(day, mip_gap=1e-7, strategy="full").cost


def require_optimal(day, solution, best):
    assert solution.status == "optimal" and ucml.validate_day(day, solution) == []
    assert solution.bound <= best * (1 + 1e-7)
    assert best * (1 - 1e-6) <= solution.cost <= best * (1 + 1.01 * GAP)


def plain_day(instance, level):
    """The triangle, with line ac always full. "base" is always worth running, and "spare" never."""
    load = [level * mw for mw in (150, 180, 160)]
    instance["Buses"]["c"]["Load (MW)"] = load
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = 60
    instance["Generators"]["cheap"]["Must run?"] = True
    instance["Generators"] |= {
        "dear": thermal("c", [10, 200], [400, 6100]),
        "base": thermal("c", [10, 20], [10, 20]),
        "spare": thermal("c", [10, 100], [3000, 30000]),
    }
    return instance, sum(20 + 90 * 10 + 100 + 30 * (mw - 110) for mw in load)


@pytest.mark.parametrize("seed", range(3))
def test_a_new_day_is_predicted_screened_and_solved(instance, read, tmp_path, seed):
    (tmp_path / "past").mkdir()
    for number, level in enumerate(np.random.default_rng(seed).uniform(0.9, 1.1, 10)):
        (tmp_path / f"past/{number}.json").write_text(json.dumps(plain_day(instance, level)[0]))
    order = recipes.day_order(read_history(tmp_path / "past", None, None, None, soft=True), 10)
    dataset = generate(order, tmp_path / "dataset", Workers())
    model = train(dataset, tmp_path / "model", recipes.REGRESSOR, recipes.CLASSIFIER, seed)
    calibrate(model, dataset, recipes.CALIBRATION)

    content, best = plain_day(instance, 1.0)
    screener, day = ucml.Screener.load(tmp_path / "model"), read(content, soft=True)
    cuts = screener.predict(day)
    assert not cuts.out_of_range and cuts.bound <= best <= cuts.cost_bound <= 1.5 * best
    assert cuts.bound <= cuts.cost < cuts.cost_bound
    assert cuts.commitment[:, 2:].tolist() == [[1, 0]] * 3
    require_optimal(day, screener.solve(day, GAP), best)
    screening, exact = screener.screen(day), screener.screen(day, "none")
    assert (screening.guarantee, screening.cost_bound) == ("conditional", cuts.cost_bound)
    assert exact.guarantee == "exact" and 3 == screening.kept <= exact.kept
    held = screener.solve(day, fix_units=True)
    assert held.cost == pytest.approx(best) and not held.released


@pytest.mark.parametrize("choice", ["both", "cost", "none"])
def test_every_choice_of_cuts_gives_the_optimum(screener, tomorrow, choice):
    require_optimal(tomorrow, screener.solve(tomorrow, GAP, cuts=choice), optimum(tomorrow))


def _sabotaged(days_run, part, name, change):
    model = Model(days_run / "model")
    assert model.arrays[part][name].size
    model.arrays[part][name] = change(model.arrays[part][name])
    model.arrays["calibration"]["passed"][:] = True
    return ucml.Screener(model.calibrated)


SABOTAGE = {
    "every status reversed": ("statuses.votes", lambda votes: np.where(votes < 0, 0, 1 - votes)),
    "every unit off": ("statuses.votes", np.zeros_like),
    "every unit on": ("statuses.votes", np.ones_like),
    "random statuses": (
        "statuses.votes",
        lambda v: np.random.default_rng(0).integers(2, size=v.shape),
    ),
    "huge prices": ("prices.target", lambda target: target + 15),
    "negative prices": ("prices.target", lambda target: target - 5),
    "prices that are no numbers": ("prices.target", lambda target: target * np.nan),
    "the other side of each limit": ("prices.keys", lambda keys: keys ^ 1),
    "no limits": ("prices.least_dual", lambda least: least + np.inf),
}


@pytest.mark.parametrize("fault", SABOTAGE)
def test_a_wrong_model_never_changes_the_answer(days_run, tomorrow, fault):
    screener, best = _sabotaged(days_run, "predictors", *SABOTAGE[fault]), optimum(tomorrow)
    require_optimal(tomorrow, screener.solve(tomorrow, GAP), best)
    assert screener.predict(tomorrow).bound <= best * (1 + 1e-7)
    held = screener.solve(tomorrow, fix_units=True)
    assert ucml.validate_day(tomorrow, held) == [] and held.bound <= best * (1 + 1e-7)
    assert held.status == "feasible" or held.cost <= best * (1 + 1.01 * GAP)


def test_held_statuses_that_cannot_serve_the_load_are_released(days_run, tomorrow):
    screener = _sabotaged(days_run, "predictors", *SABOTAGE["every unit off"])
    solution = screener.solve(tomorrow, GAP, fix_units=True)
    assert solution.released
    require_optimal(tomorrow, solution, optimum(tomorrow))


def test_held_statuses_that_shed_load_are_released(days_run, tomorrow):
    tomorrow = replace(tomorrow, rules=tomorrow.rules.without("initial_periods", "initial_mw"))
    screener = _sabotaged(days_run, "predictors", *SABOTAGE["every unit off"])
    solution = screener.solve(replace(tomorrow, reserves=()), GAP, fix_units=True)
    assert solution.released and not solution.shed.any()


def test_a_cost_bound_proven_too_low_gives_exact_screening(days_run, tomorrow):
    screener = _sabotaged(days_run, "calibration", "epsilon", lambda _: np.array(-0.5))
    assert screener.screen(tomorrow).guarantee == "exact"


def test_other_units_offers_ratings_and_hours_are_ordinary(screener, month, tmp_path):
    def change(content):
        units = content["Generators"]
        first, second, *_ = units
        units["new"] = units.pop(first)
        units[second]["Production cost curve ($)"] = [
            2 * cost for cost in units[second]["Production cost curve ($)"]
        ]
        content["Transmission lines"]["l3"]["Normal flow limit (MW)"] = 140
        content["Contingencies"].popitem()

    file = recipes.rewrite(month / "tomorrow.json.gz", change, tmp_path / "other.json.gz")
    day = ucml.load_day(file, soft=True).first(4)
    solution = screener.solve(day, GAP)
    assert not solution.out_of_range
    require_optimal(day, solution, optimum(day))


@pytest.mark.parametrize("unlike", ["level", "place", "price"])
def test_a_day_unlike_those_seen_is_flagged_and_gets_no_cuts(screener, tomorrow, unlike):
    changes = {
        "level": {"load": 1.7 * tomorrow.load},
        "place": {"load": tomorrow.load[:, ::-1].copy()},
        "price": {"curve_cost": 10 * tomorrow.curve_cost},
    }
    day = replace(tomorrow, **changes[unlike]).first(2)
    cuts, solution = screener.predict(day), screener.solve(day, GAP)
    assert cuts.out_of_range and cuts.cost_bound is None and (cuts.commitment == -1).all()
    assert solution.out_of_range
    require_optimal(day, solution, optimum(day))


def test_another_network_or_a_single_period_is_refused(screener, month, tomorrow, tmp_path):
    def change(content):
        content["Transmission lines"]["l2"]["Susceptance (S)"] *= 2

    other = ucml.load_day(
        recipes.rewrite(month / "tomorrow.json.gz", change, tmp_path / "b.json.gz"), soft=True
    )
    for method in (screener.predict, screener.screen, screener.solve):
        with pytest.raises(ucml.InputError, match=r"another network.*branch l2 has reactance"):
            method(other)
        with pytest.raises(ucml.InputError, match="for whole days"):
            method(tomorrow.load[0])
    with pytest.raises(ucml.InputError, match="for single periods"):
        ucml.Screener.load(STORED / "v1" / "model").solve(tomorrow)


def test_merit_order_and_regrets_by_hand(instance, read):
    """At 10 and 30 per MWh, "cheap" is marginal alone, and "dear" stays far out of the money."""
    day = read(instance)
    price, output = merit_order(day)
    assert price.tolist() == [10, 10, 10] and output.tolist() == [[60, 0], [120, 0], [60, 0]]
    levels = Forecast.of(day, None).levels("margins", None)
    assert (levels[:, 1] == 0).all() and (levels[:, 0] > 0).all()


def test_a_unit_abstains_where_its_neighbours_disagree(instance, read, tmp_path):
    day, top = read(instance), LEVELS - 1
    levels = np.array([[top, 0], [top, 2], [top, 2]])
    solved = np.array([[1, 0], [1, 1], [1, 0]])
    training = Training(recipes.REGRESSOR, recipes.CLASSIFIER, 0)
    model = StatusModel.fit(training, [(day, levels, solved)], tmp_path)
    assert model.predict(day, levels).tolist() == [[1, 0], [1, -1], [1, -1]]
    # "dear" was never seen so far in the money, and then does as the other unit did.
    assert model.predict(day, np.full((3, 2), top)).tolist() == [[1, 1]] * 3


def test_the_allowance_for_few_days_ends_at_199():
    assert tail_allowance(np.full(3, 1e-3)) == pytest.approx(1e-3 * np.log(50))
    assert tail_allowance(np.full(199, 1e-3)) == pytest.approx(0, abs=1e-15)


def test_nothing_is_learned_from_the_test_days(days_run, tmp_path):
    dataset = Dataset(shutil.copytree(days_run / "dataset", tmp_path / "dataset"))
    for place in np.flatnonzero(dataset.split == 2):
        (tmp_path / "dataset" / f"chunk-{place:06d}.npz").unlink()
    model = train(dataset, tmp_path / "model", recipes.REGRESSOR, recipes.CLASSIFIER, 0)
    model = calibrate(model, dataset, recipes.CALIBRATION)
    assert model.fingerprint == Model(days_run / "model").fingerprint


@pytest.mark.parametrize("version", ["days_v2", "days_v3"])
def test_stored_days_open_whole(tmp_path, version):
    dataset = Dataset(STORED / version / "dataset")
    screener = ucml.Screener.load(STORED / version / "model")
    assert len(dataset) == 10
    for example in examples(dataset, "calibration"):
        assert example.cost <= screener.predict(example.day).cost_bound <= 1.2 * example.cost
        assert screener.solve(example.day).cost == pytest.approx(example.cost, rel=1e-3)
    retrained = train(dataset, tmp_path / "model", recipes.REGRESSOR, recipes.CLASSIFIER, 0)
    assert retrained.manifest["dataset"]["fingerprint"] == dataset.fingerprint
