from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ucml
from tests import oracle, recipes
from ucml.formats.grid_arrays import require_same
from ucml.instance.tables import DcLines
from ucml.learning.calibration import Calibration
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.generate import generate
from ucml.learning.model import Model, calibrate, train
from ucml.parallel import Workers


@pytest.fixture(scope="module")
def loads(goc_run):
    return Dataset(goc_run / "dataset").columns("test", "load")[0][:12]


@pytest.fixture(scope="module")
def optima(goc_run, loads):
    """From HiGHS's own MIP solver."""
    grid = Model(goc_run / "model").grid
    return [ucml.solve(grid, load, mip_gap=1e-7, strategy="lazy").cost for load in loads]


def keys(screening):
    return set(screening.limits.keys)


@pytest.mark.parametrize("cuts", ["none", "cost", "commitment", "both"])
def test_certificates_keep_the_exact_set_and_little_more(goc_run, loads, cuts):
    screener = ucml.Screener.load(goc_run / "model")
    for load, quick in zip(loads, screener.screen(loads, cuts), strict=True):
        predicted = screener.predict(load)
        exact = ucml.screen(
            screener.grid,
            load,
            cost_bound=predicted.cost_bound if cuts in ("cost", "both") else None,
            commitment=predicted.commitment if cuts in ("commitment", "both") else None,
        )
        assert keys(exact) <= keys(quick)
        assert quick.kept <= exact.kept + 4
        assert (quick.lp_count, quick.guarantee) == (0, exact.guarantee)
        assert keys(screener.screen(load, cuts, refine=True)) == keys(exact)


def halve_the_bound(candidates, monkeypatch):
    return replace(candidates, calibration=replace(candidates.calibration, epsilon=-0.5))


def flip_the_statuses(candidates, monkeypatch):
    votes, predictors = Calibration.votes, candidates.calibration.predictors
    monkeypatch.setattr(Calibration, "votes", lambda *given: np.where(votes(*given) == 0, 1, 0))
    flips = (predictors.constant >= 0) & predictors.grid.units.in_service
    flipped = replace(
        predictors, constant=np.where(flips, 1 - predictors.constant, predictors.constant)
    )
    return replace(candidates, calibration=replace(candidates.calibration, predictors=flipped))


def corrupt_the_multipliers(candidates, monkeypatch):
    weights = candidates.certificates.weights.copy()
    weights.data *= np.random.default_rng(0).uniform(0, 3, weights.nnz)
    return replace(candidates, certificates=candidates.certificates._replace(weights=weights))


def make_every_certificate_lie(candidates, monkeypatch):
    candidates.bounds.remainder[:] = -1e9
    return candidates


@pytest.mark.parametrize(
    "sabotage",
    [
        lambda candidates, _: candidates,
        halve_the_bound,
        flip_the_statuses,
        corrupt_the_multipliers,
        make_every_certificate_lie,
    ],
)
def test_a_sabotaged_model_still_gives_the_optimum(goc_run, loads, optima, sabotage, monkeypatch):
    screener = ucml.Screener(sabotage(Model(goc_run / "model").calibrated, monkeypatch))
    solutions = screener.solve(loads, mip_gap=1e-7)
    assert [s.cost for s in solutions] == pytest.approx(optima, rel=1e-6)
    assert {s.guarantee for s in solutions} == {"optimal"}
    for solution, optimum in zip(screener.solve(loads, fix_units=True), optima, strict=True):
        assert (np.abs(solution.flow) <= screener.grid.branches.rating + 1e-6).all()
        assert solution.cost * (1 - solution.gap) <= optimum * (1 + 1e-7)
        assert solution.released == (sabotage is flip_the_statuses)
        assert solution.guarantee == ("optimal" if solution.released else "feasible")


def test_corrupt_multipliers_drop_no_limit_that_can_bind(goc_run, loads):
    screener = ucml.Screener(corrupt_the_multipliers(Model(goc_run / "model").calibrated, None))
    for load in loads:
        assert keys(ucml.screen(screener.grid, load)) <= keys(screener.screen(load, "none"))


def test_refining_under_a_wrong_cut_falls_back_on_no_cuts(goc_run, loads):
    screener = ucml.Screener(halve_the_bound(Model(goc_run / "model").calibrated, None))
    screening = screener.screen(loads[0], refine=True)
    assert (screening.guarantee, keys(screening)) == (
        "exact",
        keys(ucml.screen(screener.grid, loads[0])),
    )


@pytest.mark.parametrize("factors", [0.35, [1, 3, 0.8, 0.8, 0.3], 1.2])
def test_a_load_out_of_range_is_flagged_gets_no_cuts_and_is_solved(five_bus_run, factors):
    screener = ucml.Screener.load(five_bus_run / "model")
    grid, load = screener.grid, screener.grid.load * factors
    cuts, screening, solution = screener.predict(load), screener.screen(load), screener.solve(load)
    assert cuts.out_of_range and screening.out_of_range and solution.out_of_range
    assert (cuts.cost_bound, set(cuts.commitment), screening.guarantee) == (None, {-1}, "exact")
    assert keys(ucml.screen(grid, load)) <= keys(screening)
    assert solution.cost == pytest.approx(ucml.solve(grid, load, strategy="full").cost, rel=1e-4)


def test_one_infeasible_load_does_not_stop_a_batch(five_bus_run):
    screener = ucml.Screener.load(five_bus_run / "model")
    table = pd.DataFrame(np.outer([0.8, 3, 0.9], screener.grid.load), columns=screener.grid.bus_ids)
    assert [s.status for s in screener.solve(table)] == ["optimal", "infeasible", "optimal"]
    assert ["short of capacity" in s.infeasible for s in screener.screen(table)] == [0, 1, 0]
    with pytest.raises(ucml.InfeasibleError, match="short of capacity by 610 MW"):
        screener.screen(table.iloc[1])


@pytest.mark.parametrize(
    ("table", "column", "message"),
    [
        ("branches", "rating", "branch 3 has rating 220 MW, not 110 MW"),
        ("branches", "reactance", "branch 3 has reactance 0.002 rad/MW, not 0.001"),
        ("units", "p_min", "unit 3 has p min 100 MW, not 50 MW"),
        ("costs", "cost", "unit 3 has cost 3600 at 50 MW, not 1800"),
    ],
)
def test_another_grid_is_refused_with_the_difference(
    five_bus, five_bus_run, table, column, message
):
    values = getattr(getattr(five_bus, table), column).copy()
    values[2] *= 2
    changed = replace(five_bus, **{table: replace(getattr(five_bus, table), **{column: values})})
    with pytest.raises(ucml.InputError, match=message):
        ucml.Screener.load(five_bus_run / "model", changed)
    assert ucml.Screener.load(five_bus_run / "model", five_bus).grid.name == "five_bus"


def test_each_bus_and_the_total_are_checked_against_the_range(five_bus_run):
    screener = ucml.Screener.load(five_bus_run / "model")
    predictors = Model(five_bus_run / "model").predictors
    low, high = predictors.load_range
    usual = (low + high) / 2
    assert not screener.predict(usual).out_of_range
    # Each bus is in range, but no training load had them all this high or low at once.
    assert screener.predict(high).out_of_range and screener.predict(low).out_of_range
    # The total and the flows are usual, but this bus has never had a load.
    usual[np.flatnonzero(high == 0)[0]] = 0.5
    assert screener.predict(usual).out_of_range and screener.solve(usual).out_of_range


def test_a_model_is_refused_for_other_outages_or_another_ptdf(five_bus):
    secure = five_bus.with_contingencies([1, 2])
    radial = [ucml.Grid.from_ptdf([[k, 0]], [9], [0], [0], [9], [1], [0, 5]) for k in (1, 0.5)]
    for known, given, message in (
        (secure, five_bus.with_contingencies([1, 3]), "other contingencies"),
        (secure, secure.with_contingencies(None, 1.2), "emergency_factor 1.2, not 1"),
        (*radial, "PTDF differs"),
    ):
        with pytest.raises(ucml.InputError, match=message):
            require_same(known, given, "model")


def test_a_model_on_a_grid_with_a_dc_line(five_bus, tmp_path):
    line = DcLines(*([figure] for figure in ("dc", 0, 3, -20, 30, 0.95, 1.5, 0.7)))
    grid = replace(five_bus, dc_lines=line)
    dataset = generate(recipes.order(grid, 60), tmp_path / "dataset", Workers())
    regressor = replace(recipes.REGRESSOR, estimator="sklearn.linear_model.Ridge")
    model = train(dataset, tmp_path / "model", regressor, recipes.CLASSIFIER, 0)
    calibrate(model, dataset, recipes.CALIBRATION)
    screener = ucml.Screener.load(tmp_path / "model", grid)
    loads, relaxed = dataset.columns("training", "load", "relaxed_cost")
    assert (model.predictors.describe(loads, np.arange(0)).lower_bound >= relaxed - 1e-4).all()
    for load in loads[:6]:
        right = ucml.solve(grid, load, mip_gap=0, strategy="full")
        for cuts in (None, "both"):
            solution = screener.solve(load, 0, cuts=cuts)
            assert (solution.cost, *solution.transfer) == pytest.approx(
                (right.cost, *right.transfer)
            )
        assert keys(ucml.screen(grid, load)) <= keys(screener.screen(load, "none"))


@pytest.mark.parametrize("seed", [5, 9])
def test_a_model_with_contingencies_and_islands(seed, tmp_path):
    case = oracle.random_case(seed)
    case["branch"][:, oracle.RATE_B] = 1.5 * case["branch"][:, oracle.RATE_A]
    grid = oracle.as_grid(case, tmp_path).with_contingencies([1, 3, 4])
    dataset = generate(recipes.order(grid, 80), tmp_path / "dataset", Workers())
    model = train(dataset, tmp_path / "model", recipes.REGRESSOR, recipes.CLASSIFIER, 0)
    calibrate(model, dataset, recipes.CALIBRATION)
    screener = ucml.Screener.load(tmp_path / "model")
    for load in dataset.columns("test", "load")[0][:3]:
        case["bus"][:, oracle.PD] = load
        lp = oracle.Lp(case, [0, 2, 3])
        assert screener.solve(load, 0).cost == pytest.approx(lp.optimum())
        assert lp.verdicts()[0] <= oracle.kept_by(screener.screen(load, "none"))
