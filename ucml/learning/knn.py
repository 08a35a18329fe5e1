"""Nearest-neighbour votes on a unit's status, and the choice of K."""

import numpy as np

from ucml import progress
from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled

CHOICES = (1, 3, 5, 7, 9, 13, 15, 21, 31, 45)
_FOLDS = 5
# A few wrong answers cost a unit its place in the filter, so one weighs as much as many silences.
_WRONG_WEIGHT = 1000


def vote(share_on: Floats, agreement: float) -> Ints:
    """1 or 0 where enough agree, and -1 to abstain."""
    on, off = share_on >= agreement - 1e-9, 1 - share_on >= agreement - 1e-9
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
            wrong, silent = np.zeros((2, statuses.shape[1], len(choices)))
            for known, hidden in folds:
                neighbours = known[nearest(features[known], features[hidden], choices[-1])]
                for unit, is_on in enumerate(statuses.T):
                    shares = is_on[neighbours].cumsum(axis=1)[:, choices - 1] / choices
                    votes = vote(shares, agreement)
                    wrong[unit] += (votes == 1 - is_on[hidden, None]).sum(axis=0)
                    silent[unit] += (votes < 0).sum(axis=0)
            loss += (np.minimum(_WRONG_WEIGHT * wrong + silent, samples) + wrong).sum(axis=0)
            advance(1)
    return int(choices[loss.argmin()])


@compiled
def shares_on(examples: Floats, is_on: Bools, units: Ints, queries: Floats, k: int) -> Floats:
    """The share of each query's k nearest examples that are on, shaped (queries, units).

    The neighbours are scikit-learn's, without its half a millisecond per unit and call.
    ``examples`` is (all units, samples, features), each unit's sorted by the first feature.
    """
    shares = np.empty((len(queries), len(units)))
    distance, label = np.empty(k), np.zeros(k, np.bool_)
    count = examples.shape[1]
    for place, unit in enumerate(units):
        points = examples[unit]
        for n in range(len(queries)):
            query = queries[n, place]
            right = np.searchsorted(points[:, 0], query[0])
            left, distance[:] = right - 1, np.inf
            while left >= 0 or right < count:
                to_left = query[0] - points[left, 0] if left >= 0 else np.inf
                to_right = points[right, 0] - query[0] if right < count else np.inf
                if not min(to_left, to_right) ** 2 < distance[k - 1]:
                    break
                i = left if to_left < to_right else right
                left, right = (left - 1, right) if to_left < to_right else (left, right + 1)
                squared = 0.0
                for axis in range(len(query)):
                    squared += (points[i, axis] - query[axis]) ** 2
                slot = k - 1
                if squared < distance[slot]:
                    while slot > 0 and distance[slot - 1] > squared:
                        distance[slot], label[slot] = distance[slot - 1], label[slot - 1]
                        slot -= 1
                    distance[slot], label[slot] = squared, is_on[unit, i]
            shares[n, place] = label.sum() / k
    return shares
