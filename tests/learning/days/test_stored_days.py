import numpy as np
import pytest

import ucml
from tests import recipes
from tests.random_days import open_day
from ucml.commitment.rolling.schedules import arrays_of
from ucml.formats import day_arrays
from ucml.formats.store import VERSIONS, Store, array_fingerprint
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.generate import generate
from ucml.learning.days import stored_solution
from ucml.learning.days.examples import examples
from ucml.learning.days.history import read_history
from ucml.learning.days.sampling import Variation, varied
from ucml.learning.days.stored_days import StoredDays, drawn_arrays
from ucml.parallel import Workers


def content(day):
    return array_fingerprint(day_arrays.to_arrays(day))


def test_days_that_share_nothing_and_their_draws_come_back_exactly(tmp_path):
    given = [open_day(seed, soft=bool(seed % 2)) for seed in range(12)]
    for origin, day in enumerate(given):
        StoredDays(Store(tmp_path, "dataset"), {}).write(origin, day)
    stored, random = StoredDays(Store(tmp_path, "dataset"), {}), np.random.default_rng(0)
    for origin, day in reversed(list(enumerate(given))):
        assert content(stored.given(origin)) == content(day)
        regions = np.zeros(len(day.grid.buses), int)
        drawn, factor = varied(day, recipes.SAMPLER, Variation(0.1, 0.3, 0.3, 0.5), regions, random)
        chunk = {"origin": origin, **drawn_arrays(drawn, day, factor)}
        assert content(stored.of(chunk)) == content(drawn)
        assert not any("load" in name or "grid" in name for name in chunk.keys() - {"load_factor"})


def test_a_solution_comes_back_with_the_flows_and_prices_that_were_not_stored():
    congested = 0
    for seed in range(30):
        solution = ucml.solve_day(day := open_day(seed, soft=bool(seed % 2)))
        if solution.guarantee is None:
            continue
        label = {"label.cost": solution.cost, "label.commitment": solution.commitment}
        label |= {"label.bound": -np.inf, "outcome": np.array(["", solution.status, ""])}
        again = stored_solution.from_arrays(label | stored_solution.to_arrays(solution), day)
        for name, array in arrays_of(solution).items():
            assert getattr(again, name) == pytest.approx(array, abs=1e-6, nan_ok=True), name
        assert (again.bound, again.gap) == pytest.approx((solution.bound, solution.gap))
        congested += len(solution.limit_prices.key) > 0
    assert congested >= 3


def test_a_drawn_outage_never_splits_the_grid(five_bus):
    """Without branch 4, bus 2 hangs on branch 1, and the other four branches are a ring."""
    day = ucml.load_day(five_bus, five_bus.load[None].repeat(2, 0)).with_outage(
        branch=4, periods=[1]
    )
    random, regions = np.random.default_rng(0), np.zeros(5, int)
    draws = (
        varied(day, recipes.SAMPLER, Variation(0, 0, 0, 1), regions, random) for _ in range(30)
    )
    out = {tuple(five_bus.branch_ids[draw.day.branch_out[0]]) for draw in draws}
    assert out == {(2,), (3,), (5,), (6,)}


def test_draws_lie_around_the_given_day_unless_told_otherwise(ucml_command):
    def levels(out, *keys):
        ucml_command(
            "generate",
            *recipes.FIVE_BUS_DAY,
            "soft=true",
            "dataset.samples=40",
            f"out={out}",
            *keys,
        )
        given, *drawn = examples(Dataset(f"{out}/dataset"), "training")
        assert not given.is_drawn and all(example.is_drawn for example in drawn)
        assert 0 < sum(example.day.branch_out is not None for example in drawn) < len(drawn)
        return np.array([example.day.load.sum() / given.day.load.sum() for example in drawn])

    assert levels("a").mean() == pytest.approx(1, abs=0.03)
    assert levels("b", "sampler.high=0.8").mean() == pytest.approx(0.75, abs=0.03)


def test_the_command_that_made_a_released_dataset_still_finds_it(ucml_command, monkeypatch):
    with monkeypatch.context() as released:
        released.setitem(VERSIONS, "dataset", 2)
        defaults = "sampler.low=0.7", "variation.branches=0"
        ucml_command("generate", *recipes.FIVE_BUS_DAY, "dataset.samples=10", *defaults, "out=a")
    was = Dataset("a/dataset").fingerprint
    ucml_command("generate", *recipes.FIVE_BUS_DAY, "dataset.samples=10", "out=a")
    assert Dataset("a/dataset").fingerprint == was
    said = ucml_command("train", "out=a", "variation.branches=0.5", status=2)
    assert "variation.branches was 0.0" in said


def test_yesterday_is_the_real_day_before_and_never_the_days_own(month, tomorrow, tmp_path):
    history = read_history(month / "past", "2025-01-02", "2025-01-06", None, soft=True)
    generate(recipes.day_order(history, 10), tmp_path, Workers())
    data = ucml.load_dataset(tmp_path)
    yesterday, [before], [last] = (
        ucml.baselines(data)["yesterday"],
        data.calibration.real,
        data.test.real,
    )
    assert [yesterday(sample.day).cost for sample in data.test] == [before.solution.cost] * 2
    assert yesterday(tomorrow).cost == last.solution.cost
    assert yesterday(data.train[0].day).commitment is None


def test_calibrating_our_own_predictions_gives_our_own_margin(days_run):
    data, ours = ucml.load_dataset(days_run), ucml.Screener.load(days_run / "model")
    day, again = data.calibration[0].day, ucml.calibrate(ours.predict, data.calibration)
    assert again(day).cost_bound == pytest.approx(ours.predict(day).cost_bound)
    assert again.screen(day).guarantee == "conditional"
