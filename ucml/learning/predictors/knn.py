"""Nearest-neighbour votes on a unit's status, and the choice of K."""

import numpy as np

from ucml import progress
from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled, compiled_part

CHOICES = (1, 3, 5, 7, 9, 13, 15, 21, 31, 45)
_FOLDS = 5
# One wrong answer costs a unit its place in the filter, so it weighs as much as many abstentions.
_WRONG_WEIGHT = 1000


def vote(fraction_on: Floats, agreement: float) -> Ints:
    """1 or 0 where enough agree, and -1 to abstain."""
    on, off = fraction_on >= agreement - 1e-9, 1 - fraction_on >= agreement - 1e-9
    return np.where(on == off, -1, on)


def nearest(examples: Floats, queries: Floats, k: int) -> Ints:
    """Per query, the rows of its k nearest examples, nearest first."""
    from sklearn.neighbors import NearestNeighbors

    return NearestNeighbors(n_neighbors=k).fit(examples).kneighbors(queries, return_distance=False)


def choose_k(tasks: list[tuple[Floats, Bools]], samples: int, agreement: float, seed: int) -> int:
    """One K for all units, by cross-validation. A task is features and some units' statuses."""
    from sklearn.model_selection import KFold

    folds = list(KFold(min(_FOLDS, samples), shuffle=True, random_state=seed).split(range(samples)))
    choices = np.array([k for k in CHOICES if k <= min(len(known) for known, _ in folds)])
    loss = np.zeros(len(choices))
    with progress.task("choosing K", len(tasks)) as advance:
        for features, statuses in tasks:
            wrong, abstained = np.zeros((2, statuses.shape[1], len(choices)))
            for known, hidden in folds:
                neighbours = known[nearest(features[known], features[hidden], choices[-1])]
                for unit, is_on in enumerate(statuses.T):
                    fractions = is_on[neighbours].cumsum(axis=1)[:, choices - 1] / choices
                    votes = vote(fractions, agreement)
                    wrong[unit] += (votes == 1 - is_on[hidden, None]).sum(axis=0)
                    abstained[unit] += (votes < 0).sum(axis=0)
            loss += (np.minimum(_WRONG_WEIGHT * wrong + abstained, samples) + wrong).sum(axis=0)
            advance(1)
    return int(choices[loss.argmin()])


def running_counts(is_on: Bools) -> Ints:
    """Per unit, how many of the examples before each position are on."""
    return np.pad(is_on.cumsum(axis=1), ((0, 0), (1, 0)))


@compiled
def fractions_on(examples: Floats, ons: Ints, units: Ints, queries: Floats, k: int) -> Floats:
    """The fraction of each query's k nearest examples that are on, shaped (queries, units).

    The neighbours are scikit-learn's, without its half a millisecond per unit and call.
    ``examples`` is (all units, samples, 3), each unit's sorted by the first feature, and
    ``ons`` their `running_counts`.
    """
    fractions = np.empty((len(queries), len(units)))
    distance, label = np.empty(k), np.zeros(k, np.int64)
    for place, unit in enumerate(units):
        points = examples[unit]
        for n in range(len(queries)):
            # Any k examples give a radius that holds the nearest k. Mostly all within it agree.
            query, radius = queries[n, place], 0.0
            near = min(max(_position(points, query[0]) - k // 2, 0), len(points) - k)
            for i in range(near, near + k):
                radius = max(radius, _squared_distance(points, i, query))
            half_width = np.sqrt(radius) + 1e-9
            first = _position(points, query[0] - half_width)
            end = _position(points, query[0] + half_width)
            on = ons[unit, end] - ons[unit, first]
            if on == 0 or on == end - first:
                fractions[n, place] = on > 0
                continue
            distance[:] = np.inf
            for step in range(end - first):
                i = first + (near - first + step) % (end - first)
                squared, slot = _squared_distance(points, i, query), k - 1
                if squared < distance[slot]:
                    while slot > 0 and distance[slot - 1] > squared:
                        distance[slot], label[slot] = distance[slot - 1], label[slot - 1]
                        slot -= 1
                    distance[slot], label[slot] = squared, ons[unit, i + 1] - ons[unit, i]
            fractions[n, place] = label.sum() / k
    return fractions


@compiled_part
def _position(points: Floats, value: float) -> int:
    """The first point whose first feature is at least this."""
    low, high = 0, len(points)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if points[middle, 0] < value else (low, middle)
    return low


@compiled_part
def _squared_distance(points: Floats, i: int, query: Floats) -> float:
    return (
        (points[i, 0] - query[0]) ** 2
        + (points[i, 1] - query[1]) ** 2
        + (points[i, 2] - query[2]) ** 2
    )
