"""Lightning's checkpoints as safetensors files, since its own are pickles."""

import json
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.plugins.io import CheckpointIO

from ucml.errors import InputError
from ucml.formats.writing import replacing

ENDING = ".safetensors"


class LastEpoch(ModelCheckpoint):
    """Keeps the state after the latest epoch in one file."""

    FILE_EXTENSION = ENDING

    def __init__(self, path: Path) -> None:
        super().__init__(
            path.parent, path.stem, save_on_train_epoch_end=True, enable_version_counter=False
        )


class SafeCheckpoints(CheckpointIO):
    """The tensors are the file's content, and the rest is JSON in its header."""

    def save_checkpoint(self, checkpoint: Any, path: Any, storage_options: Any = None) -> None:
        tensors: dict[str, torch.Tensor] = {}
        # A module's arguments may be any objects, and the config has them anyway.
        state = {key: value for key, value in checkpoint.items() if "hyper_parameters" not in key}
        header = {"state": json.dumps(_packed(state, tensors))}
        with replacing(Path(path), at_once=True) as file:
            file.write(safetensors.torch.save(tensors, header))

    def load_checkpoint(self, path: Any, *_: Any, **__: Any) -> dict[str, Any]:
        try:
            with safetensors.safe_open(path, "pt") as file:
                return _unpacked(json.loads(file.metadata()["state"]), file)
        except (safetensors.SafetensorError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path}: damaged: {error}. Delete it to train afresh") from None

    def remove_checkpoint(self, path: Any) -> None:
        Path(path).unlink(missing_ok=True)


def _packed(value: Any, tensors: dict[str, torch.Tensor]) -> Any:
    """JSON has no tensors, no tuples and no keys but text, so each container says what it is."""
    if isinstance(value, torch.Tensor):
        tensors[name := str(len(tensors))] = value.detach().cpu().contiguous().clone()
        return {"tensor": name}
    if isinstance(value, dict):
        return {"dict": [[key, _packed(item, tensors)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        kind = "tuple" if isinstance(value, tuple) else "list"
        return {kind: [_packed(item, tensors) for item in value]}
    if isinstance(value, str | int | float | None):
        return value
    raise InputError(f"a checkpoint holds tensors and plain values, not a {type(value).__name__}")


def _unpacked(value: Any, file: Any) -> Any:
    if not isinstance(value, dict):
        return value
    [(kind, content)] = value.items()
    if kind == "tensor":
        return file.get_tensor(content).clone()
    if kind == "dict":
        return {key: _unpacked(item, file) for key, item in content}
    return (tuple if kind == "tuple" else list)(_unpacked(item, file) for item in content)
