from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

import ucml
from tests.random_days import best_cost, open_day

SEEDS = (7, 9, 10, 20, 26)  # days that have a schedule; the last has storage


def priced_at_random(seed, soft, scale):
    day = replace(open_day(seed, soft), step_minutes=30.0)
    ids, random = day.grid.branch_ids, np.random.default_rng(seed)
    rows = [
        (b, o, s) for b in ids for o in (None, *ids[day.grid.outages]) for s in ("upper", "lower")
    ]
    bound = ucml.PriceBound(day, pd.DataFrame(rows[::-1], columns=["branch", "outage", "side"]))
    prices = [
        torch.tensor(scale * random.uniform(-0.3, 1, shape)) for shape in bound.shapes.values()
    ]

    def value(energy, reserve, storage, limits):
        return bound(energy, reserve=reserve, storage=storage, limits=limits)

    return day, value, prices


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_prices_give_a_bound_above_the_optimum_by_enumeration(seed, soft):
    day, value, prices = priced_at_random(seed, soft, 30)
    best, climb = best_cost(day), torch.optim.Adam([p.requires_grad_() for p in prices], 3.0)
    for _ in range(25):
        (-(bound := value(*prices))).backward()
        assert bound.item() <= best + 1e-6 * abs(best)
        climb.step()
        climb.zero_grad()


@pytest.mark.parametrize(("soft", "scale"), [(False, 40), (True, 40), (True, 8000)])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_gradient_agrees_with_finite_differences(seed, soft, scale):
    """At the larger scale, prices pass the penalties of shedding and of overloads."""
    _, value, prices = priced_at_random(seed, soft, scale)
    value(*(p.requires_grad_() for p in prices)).backward()
    random, step = np.random.default_rng(0), 1e-6 * scale
    for k, tensor in enumerate(prices):
        way = torch.tensor(random.normal(size=tensor.shape))
        up, down = (value(*prices[:k], tensor + s * way, *prices[k + 1 :]) for s in (step, -step))
        slope = (up - down).item() / (2 * step)
        assert (tensor.grad * way).sum().item() == pytest.approx(slope, rel=1e-4, abs=1e-3)


def test_the_published_prices_of_5_pjm_prove_its_optimum():
    """Its dispatch is an LP, so the bound at the best prices is the cost, 17,479.9 an hour."""
    grid = ucml.load_case("5_pjm")
    limit = pd.DataFrame({"branch": [6], "side": ["lower"]})
    bound = ucml.PriceBound(ucml.load_day(grid, grid.load[None]), limit)
    assert bound(bound.merit_prices).item() == pytest.approx(14_810)
    best = max(bound([price], limits=[62.322]).item() for price in np.arange(10, 40, 0.05))
    assert 17_470 < best <= 17_479.9


def test_bad_prices_are_refused(five_bus):
    bound = ucml.PriceBound(ucml.load_day(five_bus, five_bus.load[None]))
    with pytest.raises(ucml.InputError, match=r"needs \(1, 1\)"):
        bound(torch.zeros(2, 1))
    with pytest.raises(ucml.InputError, match="not a number"):
        bound([np.nan])
