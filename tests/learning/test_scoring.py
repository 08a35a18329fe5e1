from pathlib import Path

import numpy as np
import pytest
import torch

import ucml
from tests import recipes
from ucml.learning.datasets.generate import generate
from ucml.learning.days.history import read_history
from ucml.parallel import Workers

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module", params=["days_v3", "v3"])
def data(request):
    return ucml.load_dataset(STORED / request.param)


def knowing(split, cuts):
    """A predictor that may look at the sample."""
    samples = {sample.load.tobytes(): sample for sample in split}
    return lambda problem: cuts(samples[getattr(problem, "load", problem).tobytes()])


def scores(split, cuts):
    return ucml.evaluate(knowing(split, cuts), split)


def test_the_right_answer_scores_perfectly(data):
    split = data.train[:4]
    row = scores(
        split, lambda s: ucml.Cuts(commitment=s.solution.commitment, cost_bound=s.solution.cost)
    )
    assert row.feasible.all() and (row.held == 1).all() and (row.loss <= 1.01e-3).all()
    assert not row.wrong.any() and not row.missed.any()
    assert (row.kept >= [len(sample.limits) for sample in split]).all()
    assert (row.kept <= scores(split, lambda _: ucml.Cuts()).kept).all()


BAD = {
    "all off": lambda s: ucml.Cuts(commitment=0 * s.solution.commitment),
    "opposite": lambda s: ucml.Cuts(commitment=1 - s.solution.commitment),
    "too cheap": lambda s: ucml.Cuts(cost_bound=s.solution.cost / 2),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_predictor_scores_badly_and_changes_no_optimal_answer(data, name):
    split = data.train[:3]
    row = scores(split, BAD[name])
    assert not row.feasible.any() and row.reason.all()
    everything = [getattr(sample, "day", sample.grid).limit_count for sample in split]
    assert row.kept.tolist() == everything  # an empty region proves nothing
    assert (row.status == "optimal").all()
    assert row.cost.tolist() == pytest.approx([s.solution.cost for s in split], rel=1e-3)


def test_the_loss_is_that_of_dispatching_the_statuses():
    split = ucml.load_dataset(STORED / "days_v3").test
    row = scores(split, lambda s: ucml.Cuts(commitment=np.where(s.day.status == 0, 0, 1)))
    for sample, loss in zip(split, row.loss, strict=True):
        cost = ucml.dispatch(sample.day, np.where(sample.day.status == 0, 0, 1)).cost
        assert 0.002 < loss == pytest.approx(cost / sample.solution.bound - 1, abs=1e-6)


def test_predicted_limits_are_counted_against_those_that_bind(data):
    split = [sample for sample in data.train if len(sample.limits)][:2]
    row = scores(split, lambda s: ucml.Cuts(limits=s.limits[1:]))
    assert row.missed.tolist() == [1, 1] and (row.status == "optimal").all()
    assert row.kept.tolist() == [len(sample.limits) - 1 for sample in split]
    assert row.cost.tolist() == pytest.approx([s.solution.cost for s in split], rel=1e-3)


def test_statuses_that_shed_load_on_a_soft_day_are_not_feasible(instance, read, tmp_path):
    read(instance)
    history = read_history(next(tmp_path.glob("*.json")), None, None, None, soft=True)
    generate(recipes.day_order(history, 10), tmp_path / "dataset", Workers())
    split = ucml.load_dataset(tmp_path).train.real
    [row] = scores(split, BAD["all off"]).itertuples()
    assert not row.feasible and "shed" in row.reason and 1 < row.loss < np.inf


@pytest.mark.parametrize(
    ("cuts", "message"),
    [
        (None, "day 1: predict must return ucml.Cuts"),
        (ucml.Cuts(commitment=[1, 0]), r"needs \(6, 4\)"),
        (ucml.Cuts(commitment=np.full((6, 4), 0.7)), "is 0.7 for unit 1"),
        (ucml.Cuts(cost_bound=np.nan), "cost_bound"),
        (ucml.Cuts(limits=[1]), "limits must be"),
    ],
)
def test_a_malformed_prediction_is_named(cuts, message):
    with pytest.raises(ucml.InputError, match=message):
        ucml.evaluate(lambda _: cuts, ucml.load_dataset(STORED / "days_v3").train)


def test_calibration_covers_the_worst_shortfall_and_frees_a_unit_that_was_wrong():
    data = ucml.load_dataset(STORED / "v3")
    worst = data.calibration[3].name

    def guess(sample):
        status = torch.tensor(sample.solution.commitment)
        if sample.name == worst:
            status[1] = 1 - status[1]
        status[3] = -1
        cost = sample.solution.cost / (1.25 if sample.name == worst else 1.1)
        return ucml.Cuts(commitment=status, cost=torch.tensor(cost, dtype=torch.float64))

    predict = knowing([*data.calibration, *data.test], guess)
    model, sample = ucml.calibrate(predict, data.calibration), data.test[0]
    assert model.epsilon == pytest.approx(0.25, abs=1e-6) and model.passed == {"1", "3"}
    cuts = model(sample.load)
    assert cuts.cost_bound == pytest.approx(sample.solution.cost / 1.1 * 1.25)
    assert cuts.commitment[[1, 3]].tolist() == [-1, -1]
    right = ucml.screen(data.grid, sample.load, "lfgs", 0, cuts.cost_bound, cuts.commitment)
    assert model.screen(sample.load).to_frame().equals(right.to_frame())
    assert ucml.calibrate(predict, data.calibration, coverage=0.8).epsilon == pytest.approx(
        0.1, 1e-5
    )
    with pytest.raises(ucml.InputError, match="test split is for scoring"):
        ucml.calibrate(predict, data.test)


def test_the_merit_order_of_5_pjm_by_hand(tmp_path):
    """1,000 MW take 600 at 10, 40 at 14, 170 at 15 and 190 at 30."""
    generate(recipes.order(grid := ucml.load_case("5_pjm"), 10), tmp_path, Workers())
    cuts = ucml.baselines(ucml.load_dataset(tmp_path))["merit_order"](grid.load)
    assert cuts.commitment.tolist() == [1, 1, 1, 0, 1] and cuts.cost == pytest.approx(14_810)


def test_no_baseline_changes_an_optimal_answer(data):
    for predict in ucml.baselines(data).values():
        model = ucml.calibrate(predict, data.calibration[:2])
        [row] = ucml.evaluate(model, data.test[:1]).itertuples()
        assert row.cost == pytest.approx(data.test[0].solution.cost, rel=1e-3)
