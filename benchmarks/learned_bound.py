"""Train a network with no labels, by raising the proven bound at the prices that it predicts.

    python benchmarks/learned_bound.py DATASET [--epochs 40]

It learns from the real training days, and reads no solution of them. The real test days' costs say
how close each bound is. Times are per day on one thread, from the day as read to its bound.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import torch
from torch import nn
from torch.nn.functional import softplus

import ucml
from ucml.commitment.day_prices import DayPrices

LIMIT = ["branch", "outage", "side"]
WIDTH, RATE = 32, 3e-3
NEARBY = (-2, -1, 0, 1, 2)  # the periods that the network sees around each


class Problem:
    """A day's bound, and what the network sees of the day."""

    def __init__(self, day: ucml.Day, limits: pd.DataFrame) -> None:
        self.bound = bound = ucml.PriceBound(day, limits)
        merit, load = bound.merit_prices[:, 0], torch.tensor(day.load.sum(axis=1))
        period = torch.arange(day.periods)
        nearby = (period[:, None] + torch.tensor(NEARBY)).clip(0, day.periods - 1)
        shapes = [10 * (series / series.mean() - 1)[nearby] for series in (merit, load)]
        # The gradient by a limit's price is the MW by which the units' answers overload it.
        unpriced = torch.zeros(bound.shapes["limits"], dtype=torch.float64, requires_grad=True)
        bound(merit, limits=unpriced).backward()
        self.overload = torch.asinh(unpriced.grad / 10)
        self.inputs = torch.column_stack([*shapes, period == 0, self.overload.clip(min=0)]).detach()


class Pricer(nn.Module):
    """Per period, it corrects the merit order's price, and prices the reserves and the limits."""

    def __init__(self, like: Problem) -> None:
        super().__init__()
        self.widths = [like.bound.shapes[name][1] for name in ("energy", "reserve", "limits")]
        self.layers = nn.Sequential(
            nn.Linear(like.inputs.shape[1], WIDTH), nn.GELU(), nn.Linear(WIDTH, sum(self.widths))
        ).double()

    def forward(self, problem: Problem) -> torch.Tensor:
        energy, reserve, limits = self.layers(problem.inputs).split(self.widths, dim=1)
        merit = problem.bound.merit_prices
        return problem.bound(
            merit + merit.mean() * energy / 100,
            reserve=merit.mean() * softplus(reserve - 2) / 100,
            limits=merit.mean() * softplus(limits + problem.overload - 5) / 10,
        )


def reachable_limits(day: ucml.Day) -> pd.DataFrame:
    """Exact screening finds them with no solve."""
    kept = ucml.screen_day(replace(day, soft=False)).to_frame()
    return kept.drop(columns="period").drop_duplicates(kept.columns.intersection(LIMIT))


def train(problems: list[Problem], epochs: int) -> Pricer:
    pricer = Pricer(problems[0])
    optimizer = torch.optim.Adam(pricer.parameters(), RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, epochs)
    for _ in range(epochs):
        for k in torch.randperm(len(problems)):
            optimizer.zero_grad()
            bound = pricer(problems[k])
            (-1e3 * bound / bound.detach().abs()).backward()
            optimizer.step()
        schedule.step()
    return pricer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dataset")
    parser.add_argument("--epochs", type=int, default=40)
    options = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    data = ucml.load_dataset(options.dataset)
    days = [sample.day for sample in data.train.real]
    ucml.solve_day(days[0], mip_gap=0.01)  # loads the kernels
    started = time.perf_counter()
    limits = reachable_limits(days[0])
    pricer = train([Problem(day, limits) for day in days], options.epochs)
    print(
        f"{len(days)} days, {len(limits)} limits: trained in {time.perf_counter() - started:.1f} s"
    )
    ways: dict[str, Callable[[ucml.Day], float]] = {
        "the merit order's": lambda day: (bound := ucml.PriceBound(day))(bound.merit_prices).item(),
        "the network's": lambda day: pricer(Problem(day, limits)).item(),
        "the solver's, converged": lambda day: DayPrices.of(day).converged().bound,
    }
    print("| prices | under the cost, on average | at worst | time |\n" + "|---" * 4 + "|")
    for name, bound_of in ways.items():
        gaps, seconds = [], []
        for sample in data.test.real:
            started = time.perf_counter()
            gaps.append(1 - bound_of(sample.day) / sample.solution.cost)
            seconds.append(time.perf_counter() - started)
        print(
            f"| {name} | {np.mean(gaps):.3%} | {max(gaps):.3%} | {1e3 * np.mean(seconds):.0f} ms |"
        )


if __name__ == "__main__":
    main()
