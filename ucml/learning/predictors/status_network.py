"""A user's network as a classifier: a logit for each status, under binary cross-entropy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import expit

from ucml.arrays import Floats, Ints
from ucml.formats.store import Arrays
from ucml.learning.predictors.network import Design, OwnNetwork
from ucml.learning.settings import ClassifierSettings, Training

_DIGITS = 2  # of a chance, so that a network too can reach classifier.agreement=1


def fit_status_network(
    x: Floats,
    on: Floats,
    training: Training,
    log: Path,
    rows: tuple[Ints, Ints] | None = None,
    rows_per_sample: int = 1,
) -> Arrays:
    """``on`` is shaped (rows, outputs). Epochs and the like are the regressor's."""
    from ucml.learning.predictors.training import fit_network

    settings, regressor = training.classifier, training.regressor
    training = replace(
        training,
        regressor=replace(regressor, batch_size=regressor.batch_size * rows_per_sample),
        lightning=replace(training.lightning, loss={"_target_": "torch.nn.BCEWithLogitsLoss"}),
    )
    design = Design(settings.estimator, settings.params, x.shape[1], on.shape[1], {})
    return fit_network(design, x, on.astype(float), training, log / "classifier", rows)


class StatusNetwork:
    def __init__(self, settings: ClassifierSettings, arrays: Arrays) -> None:
        self._logits = OwnNetwork(str(settings.estimator), settings.params, {}, arrays)

    def __call__(self, x: Floats) -> Floats:
        """The chances of being on, shaped (rows, outputs)."""
        return np.round(expit(self._logits(x)), _DIGITS)
