"""Train the network with Lightning. Nothing else needs torch."""

import logging
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.plugins.environments import LightningEnvironment
from torch import nn
from torch.utils.data import BatchSampler, DataLoader, SubsetRandomSampler, TensorDataset

from ucml import progress
from ucml.arrays import Floats, Ints
from ucml.formats.store import Arrays
from ucml.learning.settings import RegressorSettings

_VALIDATION_FRACTION = 0.15


class CostNetwork(LightningModule):
    """ReLU layers under a squared error. It starts out predicting zero."""

    def __init__(
        self, inputs: int, hidden: list[int], learning_rate: float, outputs: int = 1
    ) -> None:
        super().__init__()
        self.learning_rate = learning_rate
        widths = pairwise([inputs, *hidden, outputs])
        self.layers = nn.ModuleList(nn.Linear(a, b) for a, b in widths)
        for parameter in self.layers[-1].parameters():
            nn.init.zeros_(parameter)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        *hidden, last = self.layers
        for layer in hidden:
            x = torch.relu(layer(x))
        return last(x).squeeze(-1)

    def training_step(self, batch: list[torch.Tensor]) -> torch.Tensor:
        return self._loss("training_loss", *batch)

    def validation_step(self, batch: list[torch.Tensor]) -> torch.Tensor:
        return self._loss("validation_loss", *batch)

    def configure_optimizers(self) -> Any:
        optimizer = torch.optim.Adam(self.parameters(), self.learning_rate, foreach=True)
        slower = torch.optim.lr_scheduler.ReduceLROnPlateau(optimizer, factor=0.5, patience=6)
        return {"optimizer": optimizer, "lr_scheduler": slower, "monitor": "validation_loss"}

    def _loss(self, name: str, x: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        loss = nn.functional.mse_loss(self(x), y)
        self.log(name, loss, on_step=False, on_epoch=True, batch_size=len(y))
        return loss

    def arrays(self) -> Arrays:
        state = self.layers.state_dict()
        return {name: tensor.numpy().astype(np.float64) for name, tensor in state.items()}


class _KeepBest(Callback):
    """Holds the best weights in memory, because a Lightning checkpoint is a pickle."""

    def __init__(self, network: CostNetwork, loss: float, advance: progress.Advance) -> None:
        self.weights, self.loss, self.advance = network.arrays(), loss, advance
        self.curve: list[list[float]] = []

    def on_train_epoch_end(self, trainer: Trainer, network: Any) -> None:
        losses = [float(trainer.callback_metrics[f"{s}_loss"]) for s in ("training", "validation")]
        self.curve.append(losses)
        if losses[1] < self.loss:
            self.weights, self.loss = network.arrays(), losses[1]
        self.advance(1)


def fit_network(
    x: Floats,
    y: Floats,
    settings: RegressorSettings,
    seed: int,
    log: Path,
    validation_rows: Ints | None = None,
) -> tuple[Arrays, Floats]:
    """The best epoch's weights, and the training and validation loss of each epoch.

    ``y`` has a value or a row for each sample. The rows to validate on are random by default.
    """
    shutil.rmtree(log, ignore_errors=True)
    with _quietly(seed), progress.task("training", settings.epochs) as advance:
        inputs, targets = torch.from_numpy(x).float(), torch.from_numpy(y).float()
        cut = max(1, int(_VALIDATION_FRACTION * len(y)))
        held, used = torch.randperm(len(y)).tensor_split([cut])
        if validation_rows is not None:
            held = torch.from_numpy(validation_rows)
            used = torch.from_numpy(np.delete(np.arange(len(y)), validation_rows))
        network = CostNetwork(x.shape[1], settings.hidden, settings.learning_rate, y[0].size)
        best = _KeepBest(network, float(targets[held].square().mean()), advance)
        trainer = Trainer(
            accelerator="cpu",
            max_epochs=settings.epochs,
            callbacks=[best, EarlyStopping("validation_loss", 1e-7, settings.patience)],
            logger=CSVLogger(log.parent, name=log.name, version=""),
            plugins=[LightningEnvironment()],  # inside a SLURM job this is still one process
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            num_sanity_val_steps=0,
        )
        data, validation = TensorDataset(inputs, targets), (inputs[held], targets[held])
        batches = BatchSampler(SubsetRandomSampler(used.tolist()), settings.batch_size, False)
        try:
            trainer.fit(
                network,
                DataLoader(data, sampler=batches, batch_size=None),
                DataLoader([validation], batch_size=None),  # type: ignore[arg-type]
            )
        except SystemExit:  # Lightning's answer to Ctrl-C
            raise KeyboardInterrupt from None
    return best.weights, np.array(best.curve)


@contextmanager
def _quietly(seed: int) -> Iterator[None]:
    """Seeded, silent and on one thread, which is also fastest at this size."""
    threads, disabled = torch.get_num_threads(), logging.root.manager.disable
    torch.set_num_threads(1)
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"), torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        logging.disable(disabled)
        torch.set_num_threads(threads)
