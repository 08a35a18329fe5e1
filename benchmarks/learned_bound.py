"""Train a network with no labels, by raising the proven bound at the prices that it predicts.

    python benchmarks/learned_bound.py DATASET [--epochs 40]

It learns from the real training days, and reads no solution of them. The real test days' costs say
how close each bound is. Times are per day on one thread, from the day as read to its bound.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
import torch
from torch import nn

import ucml
from ucml.commitment.day_prices import DayPrices

WIDTH, RATE = 32, 3e-3
NEARBY = (-2, -1, 0, 1, 2)  # the periods that the network sees around each


class Pricer(nn.Module):
    """It corrects the merit order's price in each period, and prices the reserves."""

    def __init__(self, reserves: int) -> None:
        super().__init__()
        inputs = 2 * len(NEARBY) + 1
        self.layers = nn.Sequential(
            nn.Linear(inputs, WIDTH), nn.GELU(), nn.Linear(WIDTH, 1 + reserves)
        ).double()

    def forward(self, day: ucml.Day, bound: ucml.PriceBound) -> torch.Tensor:
        merit, load = bound.merit_prices[:, 0], torch.tensor(day.load.sum(axis=1))
        period = torch.arange(day.periods)
        nearby = (period[:, None] + torch.tensor(NEARBY)).clip(0, day.periods - 1)
        inputs = [10 * (series / series.mean() - 1)[nearby] for series in (merit, load)]
        outputs = self.layers(torch.column_stack([*inputs, period == 0]))
        step = merit.mean() / 100
        energy = bound.merit_prices + step * outputs[:, :1]
        return bound(energy, reserve=step * nn.functional.softplus(outputs[:, 1:] - 2))


def train(days: list[ucml.Day], epochs: int) -> Pricer:
    bounds = [ucml.PriceBound(day) for day in days]
    pricer = Pricer(bounds[0].shapes["reserve"][1])
    optimizer = torch.optim.Adam(pricer.parameters(), RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, epochs)
    for _ in range(epochs):
        for k in torch.randperm(len(days)):
            optimizer.zero_grad()
            bound = pricer(days[k], bounds[k])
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
    pricer = train(days, options.epochs)
    print(f"trained on {len(days)} days in {time.perf_counter() - started:.1f} s")
    ways: dict[str, Callable[[ucml.Day], float]] = {
        "the merit order's": lambda day: (bound := ucml.PriceBound(day))(bound.merit_prices).item(),
        "the network's": lambda day: pricer(day, ucml.PriceBound(day)).item(),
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
