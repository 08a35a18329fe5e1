"""Train any network with Lightning. One that was stopped goes on from its last epoch."""

import inspect
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.model_helpers import is_overridden
from torch import nn
from torch.utils.data import BatchSampler, DataLoader, SubsetRandomSampler, TensorDataset

from ucml import progress
from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.formats.store import Arrays, array_fingerprint, fingerprint
from ucml.learning.predictors import plugins
from ucml.learning.predictors.checkpoints import ENDING, LastEpoch, SafeCheckpoints
from ucml.learning.predictors.network import Design
from ucml.learning.predictors.supervision import MONITORED, KeepBest, Supervised
from ucml.learning.settings import Training

_VALIDATION_FRACTION = 0.15
_LEAST_GAIN = 1e-7  # in the validation loss, for an epoch to count as better


def fit_network(
    design: Design,
    x: Floats,
    y: Floats,
    training: Training,
    log: Path,
    rows: tuple[Ints, Ints] | None = None,
) -> Arrays:
    """The best epoch's weights, and in ``curve`` each epoch's training and validation loss.

    ``y`` has a row for each sample. ``rows`` are those to train and to validate on; by default
    the latter are drawn at random.
    """
    settings, groups = training.regressor, training.lightning
    epochs = groups.trainer.get("max_epochs") or settings.epochs
    with (
        _quietly(training.seed),
        progress.task("training", epochs) as advance,
        plugins.blamed_on(f"training {design.name or 'the network'}"),
    ):
        inputs, targets = torch.tensor(x).float(), torch.tensor(y).float()
        cut = max(1, int(_VALIDATION_FRACTION * len(y)))
        held, used = torch.randperm(len(y)).tensor_split([cut])
        if rows is not None:
            used, held = map(torch.from_numpy, rows)
        network, loss = design.build(), plugins.build(groups.loss)
        module: Any = network
        if not (isinstance(network, LightningModule) and is_overridden("training_step", network)):
            module = Supervised(network, loss, groups.optimizer, settings.learning_rate)
        held_out = inputs[held], targets[held]
        best = KeepBest(network, loss, held_out, training.seed, advance)
        checkpoint = _checkpoint_in(log, network, x, y, training)
        trainer = _trainer(training, best, checkpoint)
        batches = BatchSampler(SubsetRandomSampler(used.tolist()), settings.batch_size, False)
        loader = _loader(TensorDataset(inputs, targets), sampler=batches)
        validation = _loader([held_out]) if is_overridden("validation_step", module) else None
        resumed = checkpoint if checkpoint.exists() else None
        try:
            trainer.fit(module, loader, validation, ckpt_path=resumed)
        except SystemExit:  # Lightning's answer to Ctrl-C
            raise KeyboardInterrupt from None
        checkpoint.unlink(missing_ok=True)
        curve = np.array(best.curve).reshape(-1, 2)
        if not np.isfinite(curve[:, 1]).any():
            raise InputError(
                f"{design.name or 'the network'} had no epoch with a finite validation loss; "
                "lower regressor.learning_rate"
            )
        network.load_state_dict(best.weights)
        return design.stored(network) | {"curve": curve}


def _loader(data: Any, **options: Any) -> DataLoader:
    """With its own generator, so that starting it draws nothing from the epoch's."""
    return DataLoader(data, batch_size=None, generator=torch.Generator(), **options)


def _trainer(training: Training, best: KeepBest, checkpoint: Path) -> Trainer:
    settings, groups, log = training.regressor, training.lightning, checkpoint.parent
    stop = EarlyStopping(MONITORED, _LEAST_GAIN, settings.patience, check_on_train_epoch_end=True)
    place = {"save_dir": str(log.parent), "name": log.name, "version": ""}
    own = plugins.build({key: value for key, value in groups.trainer.items() if key != "_target_"})
    options = {
        "devices": 1,
        "max_epochs": settings.epochs,
        "callbacks": [best, stop, *_each(groups.callbacks), LastEpoch(checkpoint)],
        "logger": _each(groups.logger, **place) or False,
        # Inside a SLURM job this is still one process.
        "plugins": [LightningEnvironment(), SafeCheckpoints()],
        "default_root_dir": log,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
    }
    if taken := own.keys() & {"callbacks", "logger", "plugins"}:
        raise InputError(
            f"trainer.{min(taken)} is set by ucml; use the groups callbacks and logger"
        )
    with plugins.blamed_on("trainer"):
        kind = (
            plugins.named(groups.trainer["_target_"]) if "_target_" in groups.trainer else Trainer
        )
        trainer = kind(**options | own)
    if trainer.world_size > 1:
        raise InputError("training takes one device; set trainer.devices=1")
    return trainer


def _each(group: dict[str, Any], **offered: Any) -> list[Any]:
    """A group holds one ``_target_``, or several under names."""
    specs = [group] if "_target_" in group else [s for s in group.values() if s is not None]
    if not all(isinstance(spec, dict) and "_target_" in spec for spec in specs):
        raise InputError(f"each logger and callback needs a _target_, unlike one in {group}")
    return [plugins.build(spec, **offered) for spec in specs]


def _checkpoint_in(log: Path, network: nn.Module, x: Floats, y: Floats, training: Training) -> Path:
    """Named after the data, the settings and the network's code. Any other log is cleared."""
    code = ""
    with suppress(OSError, TypeError):  # a class typed in a notebook has no file
        code = Path(inspect.getfile(type(network))).read_text(errors="replace")
    key = fingerprint([array_fingerprint({"x": x, "y": y}), training.recipe(), code])
    path = log / f"checkpoint-{key[:12]}{ENDING}"
    if not path.exists():
        for file in (file for file in log.glob("*") if file.is_file()):
            file.unlink()
    elif (log / "metrics.csv").exists():  # which Lightning would delete
        (log / "metrics.csv").rename(log / f"metrics.{len(list(log.glob('metrics*')))}.csv")
    return path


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
