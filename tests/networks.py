"""Classes such as a user would plug in."""

import os

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule
from torch import nn


class Small(nn.Module):
    def __init__(self, inputs, outputs, width=8, activation=None, dropout=0.0):
        super().__init__()
        middle = [activation or nn.Tanh(), nn.Dropout(dropout)]
        self.layers = nn.Sequential(nn.Linear(inputs, width), *middle, nn.Linear(width, outputs))

    def forward(self, x):
        return self.layers(x)


class Stubborn(LightningModule):
    """Its own step pulls every output to 3, whatever the targets."""

    def __init__(self, outputs):
        super().__init__()
        self.save_hyperparameters()
        self.level = nn.Parameter(torch.zeros(outputs))

    def forward(self, x):
        return self.level.expand(len(x), -1)

    def training_step(self, batch):
        return (self(batch[0]) - 3).square().mean()

    def validation_step(self, batch):
        self.log("val_loss", 7.0)

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.5)


class Interrupt(Callback):
    """Ctrl-C in the epoch that the environment names. It also counts the batches."""

    batches = 0

    def on_train_batch_end(self, trainer, *_):
        Interrupt.batches += 1
        if str(trainer.current_epoch) == os.environ.get("INTERRUPT_IN"):
            raise KeyboardInterrupt


class Unseeded:
    """No two fits agree."""

    def fit(self, x, y):
        self.level = np.random.default_rng().normal()

    def predict(self, x):
        return np.full(len(x), self.level)


class Closure:
    def fit(self, x, y):
        level = y.mean() + 2
        self.rule = lambda x: np.full(len(x), level)

    def predict(self, x):
        return self.rule(x)
