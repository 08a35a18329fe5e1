"""What Lightning is given besides the network: the training step, and the watch on each epoch."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor, nn

from ucml import progress
from ucml.learning.predictors import plugins
from ucml.learning.predictors.network import CostNetwork, weights_of

MONITORED = "validation_loss"
_OWN_LOSS = "val_loss"  # a module that logs this is judged by it
Loss = Callable[[Tensor, Tensor], Tensor]


class Supervised(LightningModule):
    """Trains a module that has no training step of its own."""

    def __init__(
        self, network: nn.Module, loss: Loss, optimizer: dict[str, Any], learning_rate: float
    ) -> None:
        super().__init__()
        self.network, self.loss = network, loss
        self._optimizer, self._learning_rate = optimizer, learning_rate

    def training_step(self, batch: list[Tensor]) -> Tensor:
        x, y = batch
        return self.loss(self.network(x).reshape(y.shape), y)

    def configure_optimizers(self) -> Any:
        spec = {**self._optimizer, "_partial_": True}
        optimizer = plugins.build(spec, lr=self._learning_rate, foreach=True)(self.parameters())
        slower = torch.optim.lr_scheduler.ReduceLROnPlateau(optimizer, factor=0.5, patience=6)
        return {"optimizer": optimizer, "lr_scheduler": slower, "monitor": MONITORED}


class KeepBest(Callback):
    """Logs each epoch's losses, and holds the weights of the one with the least validation loss."""

    def __init__(
        self,
        network: nn.Module,
        loss: Loss,
        held_out: tuple[Tensor, Tensor],
        seed: int,
        advance: progress.Advance,
    ) -> None:
        self._network, self._loss, self._held_out = network, loss, held_out
        self._seed, self._advance = seed, advance
        self._batches: list[tuple[float, int]] = []  # each one's loss and size
        self.weights, self.least = weights_of(network), np.inf
        if isinstance(network, CostNetwork):  # it starts at a sound guess, which must be beaten
            self.least = self._validation_loss(torch.device("cpu"))
        self.curve: list[list[float]] = []

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        # Each epoch has its own seed, so that a resumed training draws what it would have drawn.
        torch.manual_seed(np.random.default_rng([self._seed, len(self.curve)]).integers(2**62))
        self._batches.clear()

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, place: int
    ) -> None:
        loss = outputs.get("loss", np.nan) if isinstance(outputs, dict) else np.nan
        self._batches.append((float(loss), len(batch[0])))

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if not self._batches:  # on resuming, Lightning ends the saved epoch once more
            if self.curve:
                module.log(MONITORED, self.curve[-1][1], logger=False)
            return
        losses, sizes = zip(*self._batches, strict=True)
        training = float(np.average(losses, weights=sizes))
        own = trainer.callback_metrics.get(_OWN_LOSS)
        validation = self._validation_loss(module.device) if own is None else float(own)
        module.log_dict({"training_loss": training, MONITORED: validation})
        self.curve.append([training, validation])
        if validation < self.least:
            self.weights, self.least = weights_of(self._network), validation
        self._advance(1)

    def state_dict(self) -> dict[str, Any]:
        return {"weights": self.weights, "least": self.least, "curve": self.curve}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.weights, self.least, self.curve = state["weights"], state["least"], state["curve"]
        self._advance(len(self.curve))

    def _validation_loss(self, device: torch.device) -> float:
        kind = next(self._network.parameters()).dtype
        x, y = (tensor.to(device, kind) for tensor in self._held_out)
        with torch.no_grad():
            loss = self._loss(self._network.eval()(x).reshape(y.shape), y)
        self._network.train()
        return float(loss)
