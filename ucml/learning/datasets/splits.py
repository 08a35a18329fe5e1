"""Divide samples into training, calibration and test, at random or by time."""

import numpy as np

from ucml.arrays import Ints

SPLITS = ("training", "calibration", "test")
TRAINING, CALIBRATION, TEST = range(3)
_LEAST_BLOCK, _MOST_BLOCKS = 24, 30


def at_random(sizes: tuple[int, int, int], seed: int) -> Ints:
    """Each sample's place in `SPLITS`, given how many each split gets."""
    return np.random.default_rng(seed).permutation(np.repeat(np.arange(3), sizes))


def by_time(sizes: tuple[int, int, int]) -> Ints:
    """The same for samples in order of time. The latest are the test, as they will be in use.

    Calibration takes blocks spread evenly through the rest, so that it and training both see every
    season. Single hours would not do: each is nearly a copy of its neighbours.
    """
    training, calibration, test = sizes
    blocks = int(np.clip(calibration // _LEAST_BLOCK, 1, _MOST_BLOCKS))
    ends = np.outer(np.arange(blocks + 1), [training, calibration]) // blocks
    earlier = np.repeat(np.tile([TRAINING, CALIBRATION], blocks), np.diff(ends, axis=0).ravel())
    return np.r_[earlier, np.full(test, TEST)]
